package surrogate

import (
	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/graph"
)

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

// DetailRatio tells the search how much finer than the length scales it must also look.
func (k TwoScales) DetailRatio() float64 { return k.Ratio }

// offsetLengthscale is that of WithOffset's own part, in widths of the fidelity.
const offsetLengthscale = 0.7

// WithOffset adds to a kernel a function of the fidelity alone. A cheap evaluation is
// often worse by much the same amount everywhere, and without this term that would
// be taken for a change of shape.
type WithOffset struct {
	Base   gpmodel.Kernel
	Column int     // the fidelity's
	Share  float64 // of the variance
	Ratio  float64 // of the base's length scale in that column to the offset's
}

// Correlation implements gpmodel.Kernel.
func (k WithOffset) Correlation(g *graph.Graph, a, b *graph.Node) *graph.Node {
	offset := g.Matern52(g.Affine(g.Columns(a, k.Column), k.Ratio, 0), g.Affine(g.Columns(b, k.Column), k.Ratio, 0))
	return g.Add(g.Affine(k.Base.Correlation(g, a, b), 1-k.Share, 0), g.Affine(offset, k.Share, 0))
}

// DetailRatio is that of the base, or 1.
func (k WithOffset) DetailRatio() float64 {
	if base, ok := k.Base.(TwoScales); ok {
		return base.Ratio
	}
	return 1
}
