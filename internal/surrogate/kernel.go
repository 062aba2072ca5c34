package surrogate

import "github.com/kgopt/kgopt/graph"

// TwoScales is a smooth trend with finer detail on top: an RBF kernel plus a
// Matérn 5/2 whose length scales are shorter. With one scale, ripples or a cusp
// near the best point would make the model forget the shape of the whole.
type TwoScales struct {
	FineShare float64 // of the variance
	Ratio     float64 // of the trend's length scales to the detail's
}

// Correlation implements gpmodel.Kernel.
func (k TwoScales) Correlation(g *graph.Graph, a, b *graph.Node) *graph.Node {
	detail := g.Matern52(g.Affine(a, k.Ratio, 0), g.Affine(b, k.Ratio, 0))
	return g.Add(g.Affine(g.RBF(a, b), 1-k.FineShare, 0), g.Affine(detail, k.FineShare, 0))
}
