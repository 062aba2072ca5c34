package gpmodel

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/guard"
)

// Similarity says which choices of one parameter are alike. [Describe] makes it.
type Similarity struct {
	first int
	// The descriptors' principal axes, with a row for each choice, and the variance along each.
	axes      *mat.Dense
	variances []float64
}

// Describe returns the similarity of the choices whose dimensions begin at first, from a row of
// descriptors for each. A NaN counts as its column's mean, and a constant column is passed over.
// Every other column has the same weight.
func Describe(first int, descriptors [][]float64) (Similarity, error) {
	const mostAxes = 32
	count := len(descriptors)
	var columns []float64
	for i, row := range descriptors {
		if len(row) != len(descriptors[0]) {
			return Similarity{}, fmt.Errorf("gpmodel: choice %d has %d descriptors, and the first %d", i, len(row), len(descriptors[0]))
		}
	}
	for j := 0; count > 0 && j < len(descriptors[0]); j++ {
		columns = append(columns, standardColumn(descriptors, j)...)
	}
	var svd mat.SVD
	if len(columns) == 0 || !svd.Factorize(mat.NewDense(len(columns)/count, count, columns), mat.SVDThinV) {
		return Similarity{}, fmt.Errorf("gpmodel: no descriptor differs between the choices")
	}
	var axes mat.Dense
	svd.VTo(&axes)
	variances := svd.Values(nil)
	floats.Mul(variances, variances)
	// Two choices then lie as far apart, in the mean square, as they do without descriptors.
	floats.Scale(float64(count-1)/floats.Sum(variances), variances)
	kept := min(len(variances), mostAxes, count-1)
	return Similarity{first, mat.DenseCopyOf(axes.Slice(0, count, 0, kept)), variances[:kept]}, nil
}

// standardColumn returns a column with mean zero and variance one, or nil if it is constant.
func standardColumn(rows [][]float64, j int) []float64 {
	var known []float64
	for _, row := range rows {
		if guard.Finite(row[j]) {
			known = append(known, row[j])
		}
	}
	if len(known) == 0 || slices.Min(known) == slices.Max(known) {
		return nil
	}
	size := floats.Norm(known, math.Inf(1)) // the squares of descriptors can overflow
	for i := range known {
		known[i] /= size
	}
	mean, sd := stat.PopMeanStdDev(known, nil)
	column := make([]float64, len(rows))
	for i, row := range rows {
		if guard.Finite(row[j]) {
			column[i] = (row[j]/size - mean) / sd
		}
	}
	return column
}

func (s Similarity) fits(dim int) bool {
	return s.axes != nil && s.first >= 0 && s.first+s.axes.RawMatrix().Rows <= dim
}

// modifier makes the squared distance between two choices a fitted blend of that between
// their descriptors and of "same or not". Useless descriptors get a small share.
func (s Similarity) modifier(dim int, logOdds variable) modifier {
	count, rank := s.axes.Dims()
	own, axes := make([]float64, dim), make([]float64, dim*rank)
	floats.AddConst(1, own[s.first:][:count])
	copy(axes[s.first*rank:], s.axes.RawMatrix().Data)
	inputs := func(g *graph.Graph, points, logOdds *graph.Node) *graph.Node {
		share := logistic(g, g.Reshape(logOdds))
		rest := g.Affine(share, -1, 1)
		plain := g.Sqrt(rest)
		stretches := g.Sub(g.Sqrt(g.Add(g.Mul(g.Constant(s.variances), share), rest)), plain)
		basis := g.Constant(axes, dim, rank)
		shrunk := g.Mul(points, g.Affine(g.Mul(g.Constant(own), g.Affine(plain, 1, -1)), 1, 1))
		return g.Add(shrunk, g.MatMulT(g.Mul(g.MatMul(points, basis), stretches), basis))
	}
	return modifier{parameters: logOdds, inputs: inputs}
}
