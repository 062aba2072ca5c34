// Package private lends functions from the module's public packages to its other
// packages, without exporting them for good. Each is set by its owner's init, and
// takes any in place of a type that cannot be imported here.
package private

var (
	// NewLazyGraph returns a *graph.Graph. Package lazygraph gives it that type.
	NewLazyGraph func() any
	// Closeness maps a *gpmodel.Posterior to that of its closeness to a target.
	Closeness func(posterior any, target float64) any
	// PublicSpace turns a space.Space into an acquisitions.Space, restrictions included.
	PublicSpace func(space any) any
)
