package experiment

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

const (
	// A column follows from others if they leave this share of its variance. Files round their numbers.
	unexplained = 0.005
	// It follows exactly if they leave this share.
	unexplainedIfExact = 1e-4
	// The rows that it takes beyond the numbers fitted, and the most that are looked at.
	spareRows, mostRows = 3, 200
)

// A formula computes one column from others, as a spreadsheet would: by adding, subtracting or
// averaging them, or by multiplying and dividing. A response to a setting is seldom that simple.
type formula struct {
	terms    []int     // the columns that it needs
	weights  []float64 // of each term; in a product, its power
	product  bool
	residual float64 // the share of the variance that it leaves
}

// findFormula looks for a formula for y in some of the columns. A gap is NaN.
func findFormula(y []float64, columns [][]float64) (f formula, found bool) {
	all := append([][]float64{y}, columns...)
	sum, isSum := fitFormula(completeRows(all, func(x float64) float64 { return x }), false)
	product, isProduct := fitFormula(completeRows(all, math.Log), true)
	if isProduct && (!isSum || product.residual <= sum.residual) {
		return product, true
	}
	return sum, isSum
}

// completeRows transforms the columns, and keeps the rows in which all are then finite.
func completeRows(columns [][]float64, transform func(float64) float64) [][]float64 {
	kept := make([][]float64, len(columns))
	values := make([]float64, len(columns))
	for row := range columns[0] {
		for i, column := range columns {
			values[i] = transform(column[row])
		}
		if sum := floats.Sum(values); math.IsNaN(sum) || math.IsInf(sum, 0) {
			continue
		}
		for i, x := range values {
			kept[i] = append(kept[i], x)
		}
	}
	return kept
}

// fitFormula regresses the first column on the others, and checks that round weights do as well.
func fitFormula(all [][]float64, product bool) (f formula, found bool) {
	y, columns := all[0], all[1:]
	if len(y) < len(all)+spareRows {
		return f, false
	}
	_, residual := regress(y, columns)
	if !(residual < unexplained) {
		return f, false
	}
	// A column of little effect may get any weight, so drop those before rounding.
	var needed [][]float64
	for i, column := range columns {
		_, without := regress(y, slices.Concat(columns[:i], columns[i+1:]))
		if without > max(10*residual, unexplainedIfExact) {
			f.terms, needed = append(f.terms, i), append(needed, column)
		}
	}
	if len(needed) == 0 {
		return f, false
	}
	weights, _ := regress(y, needed)
	f.product = product
	f.weights = roundWeights(weights, product)
	rest := slices.Clone(y)
	for i, weight := range f.weights {
		floats.AddScaled(rest, -weight, needed[i])
	}
	f.residual = stat.Variance(rest, nil) / stat.Variance(y, nil)
	fitsAsWell := f.residual < min(unexplained, max(3*residual, unexplainedIfExact/10))
	return f, fitsAsWell && !slices.Contains(f.weights, 0)
}

// roundWeights gives the nearest whole powers of a product, or the weights of a sum or a mean.
func roundWeights(weights []float64, product bool) []float64 {
	rounded := make([]float64, len(weights))
	size := 1.0
	if floats.Norm(weights, 1) < math.Sqrt(float64(len(weights))) { // halfway from a mean to a sum
		size /= float64(len(weights))
	}
	for i, weight := range weights {
		rounded[i] = math.Copysign(size, weight)
		if product {
			rounded[i] = math.Round(weight)
		}
	}
	return rounded
}

// regress returns the weights of a least-squares fit with a constant, and the share of y's variance that it leaves.
func regress(y []float64, columns [][]float64) (weights []float64, residual float64) {
	weights = make([]float64, len(columns))
	if len(columns) == 0 {
		return weights, 1
	}
	// A slight ridge keeps the problem solvable where columns are constant or restate each other.
	const ridge = 1e-7
	design := mat.NewDense(len(y)+len(columns), len(columns), nil)
	scales := make([]float64, len(columns))
	for j, column := range columns {
		mean, sd := stat.MeanStdDev(column, nil)
		scales[j] = max(sd, 1e-9*math.Abs(mean), math.SmallestNonzeroFloat64)
		for i, x := range column {
			design.Set(i, j, (x-mean)/scales[j])
		}
		design.Set(len(y)+j, j, ridge)
	}
	target := slices.Clone(y)
	floats.AddConst(-stat.Mean(y, nil), target)
	padded := mat.NewVecDense(len(y)+len(columns), append(target, weights...))
	var solution, rest mat.VecDense
	if solution.SolveVec(design, padded) != nil {
		return weights, 1
	}
	rest.MulVec(design, &solution)
	rest.SubVec(&rest, padded)
	return floats.DivTo(weights, solution.RawVector().Data, scales), mat.Dot(&rest, &rest) / mat.Dot(padded, padded)
}
