package graph_test

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/kgopt/kgopt/graph"
)

func TestAShapeErrorNamesTheCallersLine(t *testing.T) {
	g := graph.New()
	sum := g.Add(g.Variable("a", 2), g.Variable("b", 3))
	_, _, next, _ := runtime.Caller(0)
	_, err := g.Compile(nil, g.Exp(sum))
	if want := fmt.Sprintf("do not match (at caller_test.go:%d)", next-1); err == nil || !strings.HasSuffix(err.Error(), want) {
		t.Errorf("got error %v, want one that ends in %q", err, want)
	}
}
