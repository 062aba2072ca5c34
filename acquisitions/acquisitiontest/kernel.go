package acquisitiontest

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/design"
)

// CheckKernel fails the test unless, for points of dim coordinates,
//
//   - the kernel is symmetric, positive semi-definite, and 1 between a point and itself;
//   - its gradient matches central finite differences, also where points coincide,
//     and for a [gpmodel.Parametric] in its parameters and length scales too;
//   - it can be fitted, and the default acquisition passes [Check] on that model.
//
// It logs and returns what it had to skip.
func CheckKernel(t T, k gpmodel.Kernel, dim int) (skipped []string) {
	t.Helper()
	model, err := checkKernel(k, dim)
	if err != nil {
		t.Errorf("kernel %T: %v", k, err)
		return nil
	}
	cube := acquisitions.Space{Lower: make([]float64, dim), Upper: slices.Repeat([]float64{1}, dim)}
	return Check(t, acquisitions.OneShotHybridKG{}, acquisitions.Problem{Model: model, Space: cube})
}

func checkKernel(k gpmodel.Kernel, dim int) (_ *gpmodel.Model, err error) {
	defer recoverAs(&err)
	if k == nil || dim < 1 || dim > gpmodel.MaxDimensions {
		return nil, fmt.Errorf("CheckKernel needs a kernel and from 1 to %d dimensions", gpmodel.MaxDimensions)
	}
	rng := rand.New(rand.NewPCG(1, 2))
	data := gpmodel.Data{X: design.LatinHypercube(rng, 16, dim)}
	for _, spread := range []float64{0.3, 1.5, 6} { // in length scales
		if err := checkMatrix(k, data.X, spread); err != nil {
			return nil, err
		}
	}
	if err := checkKernelGradient(k, rng, data.X[:4]); err != nil {
		return nil, err
	}
	for _, x := range data.X {
		data.Y = append(data.Y, math.Sin(5*x[0])*math.Cos(2*x[dim-1])+0.1*rng.NormFloat64())
	}
	return gpmodel.Fit(context.Background(), data, gpmodel.FitOptions{Kernel: k, Threads: 1})
}

func checkMatrix(k gpmodel.Kernel, points [][]float64, spread float64) error {
	g, n := graph.New(), len(points)
	values, err := g.Value(k.Correlation(g, g.Affine(g.Points(points), spread, 0), g.Affine(g.Points(points), spread, 0)))
	if err != nil {
		return err
	}
	if len(values) != n*n {
		return fmt.Errorf("it gives %d numbers for %d and %d points", len(values), n, n)
	}
	for i := range n {
		if own := values[i*n+i]; !(math.Abs(own-1) < 1e-6) {
			return fmt.Errorf("it gives %v between a point and itself, not 1", own)
		}
		for j := range i {
			if a, b := values[i*n+j], values[j*n+i]; !(math.Abs(a-b) < 1e-9) {
				return fmt.Errorf("it is not symmetric: two points give %v one way and %v the other", a, b)
			}
		}
	}
	var eigen mat.EigenSym
	if eigen.Factorize(mat.NewSymDense(n, values), false) && slices.Min(eigen.Values(nil)) < -1e-8 {
		return fmt.Errorf("it is not positive semi-definite: %d points give the eigenvalue %.3g", n, slices.Min(eigen.Values(nil)))
	}
	return nil
}

// checkKernelGradient sets the points against themselves, as a fit does.
func checkKernelGradient(k gpmodel.Kernel, rng *rand.Rand, points [][]float64) error {
	g, n, dim := graph.New(), len(points), len(points[0])
	a, b := g.Variable("a", n, dim), g.Variable("b", n, dim)
	inputs := slices.Repeat(slices.Concat(points...), 2)
	if pointer, ok := k.(*gpmodel.Parametric); ok {
		k = *pointer
	}
	var correlations *graph.Node
	if parametric, ok := k.(gpmodel.Parametric); ok {
		lengthscales := g.Variable("lengthscales", dim)
		inputs = append(inputs, slices.Repeat([]float64{0.7}, dim)...)
		var parameters []*graph.Node
		for _, p := range parametric.Parameters {
			parameters, inputs = append(parameters, g.Variable(p.Name)), append(inputs, p.Value)
		}
		correlations = parametric.Formula(g, a, b, lengthscales, parameters)
	} else {
		correlations = k.Correlation(g, a, b)
	}
	weights := slices.Concat(design.LatinHypercube(rng, n, n)...) // so that no error cancels in the sum
	return g.CheckGradient(g.Mul(correlations, g.Constant(weights, n, n)), inputs, 1e-4)
}

// recoverAs turns a panic in the code under test into an error.
func recoverAs(err *error) {
	if r := recover(); r != nil {
		*err = fmt.Errorf("panic: %v", r)
	}
}
