// Package lazygraph makes the graphs that the library builds anew for every
// suggestion. graph/lazy.go says how they differ from those of graph.New.
package lazygraph

import (
	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/private"
)

// New returns an empty lazy graph.
func New() *graph.Graph { return private.NewLazyGraph().(*graph.Graph) }
