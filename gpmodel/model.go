// Package gpmodel is Gaussian process regression with a constant mean and a
// length scale for each dimension.
//
// [New] conditions on data with given hyperparameters. [Fit] finds them for the plain,
// textbook model, and [FitRobust] for the one that a study has by default. Both climb one
// density (density.go), whose kernel is a sum of terms (terms.go, blocks.go). A [Likelihood]
// reduces each measurement to a normal observation, so every posterior is Gaussian.
//
// The posterior is available as graph nodes, through [Model.Posterior], and as
// plain numbers, which come from those same nodes.
package gpmodel

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/guard"
	"github.com/kgopt/kgopt/internal/normal"
	"github.com/kgopt/kgopt/internal/parallel"
	"github.com/kgopt/kgopt/internal/simd"
	"github.com/kgopt/kgopt/internal/subset"
)

// Hyperparameters are in the units of the data.
type Hyperparameters struct {
	Lengthscales   []float64
	SignalVariance float64
	Mean           float64
	// NoiseVariance is that of future observations, and of the data if it has
	// no noise variances of its own.
	NoiseVariance float64
}

func (h Hyperparameters) check() error {
	for i, l := range h.Lengthscales {
		if !guard.Finite(l) || !guard.Finite(1/l) || l < 0 {
			return fmt.Errorf("gpmodel: length scale %d is %v, not a positive number", i, l)
		}
	}
	switch {
	case !guard.Finite(h.SignalVariance) || h.SignalVariance <= 0:
		return fmt.Errorf("gpmodel: the signal variance is %v, not a positive number", h.SignalVariance)
	case !guard.Finite(h.NoiseVariance) || h.NoiseVariance < 0:
		return fmt.Errorf("gpmodel: the noise variance is %v", h.NoiseVariance)
	case !guard.Finite(h.Mean):
		return fmt.Errorf("gpmodel: the prior mean is %v", h.Mean)
	}
	return nil
}

// Model is a Gaussian process conditioned on data. It never changes, so it is
// safe for concurrent use.
//
// Its matrices are those of a process with signal variance one.
type Model struct {
	kernel Kernel
	hyper  Hyperparameters
	data   Data
	extras

	// A row for each site, and then for each point added since.
	points   [][]float64
	scaled   []float64 // the points in length scales
	scaledT  []float64 // its transpose, which is what kernels read
	factor   []float64 // L, with LLᵀ = correlations + noise
	whitened []float64 // L⁻¹(y - mean)
	weights  []float64 // L⁻ᵀ·whitened

	pending int     // how many of the last rows have no outcome yet
	jitter  float64 // relative to the signal variance
	scatter float64 // the replicates' part of the log likelihood

	responses func() []float64 // solveResponses, once, if some rows are pending
}

// extras are what a model from [FitRobust] has beyond its kernel and one noise.
type extras struct {
	// roughness is the term of the kernel that each point has to itself, relative to the signal variance.
	roughness float64
	blocks    *blocks  // nil without any
	noise     noiseLaw // of observations to come; nil if it is the same everywhere
	// irreducible is the variance of a part of the outcome that all points share, and no observation reveals.
	irreducible float64
	// apart keeps replicates in rows of their own.
	apart bool
}

const (
	// smallestPivot is the least variance that a point may keep, given those
	// before it. Below it, rounding errors dominate the factor.
	smallestPivot = 1e-11
	firstJitter   = 1e-10
	lastJitter    = 1e-4
)

// New conditions a process on data. A nil kernel is [Matern52].
//
// If the data is too nearly singular, as close points without noise are, New
// adds the least power of ten to the noise that mends it: see [Model.Jitter].
func New(ctx context.Context, kernel Kernel, h Hyperparameters, data Data) (m *Model, err error) {
	defer guard.Recover("gpmodel: panic", &err)
	if err := errors.Join(h.check(), data.check(len(h.Lengthscales))); err != nil {
		return nil, err
	}
	h.Lengthscales = slices.Clone(h.Lengthscales)
	data = Data{cloneRows(data.X), slices.Clone(data.Y), slices.Clone(data.NoiseVariances)}
	return condition(ctx, boundTo(kernel, h.Lengthscales), h, data, extras{})
}

// condition is New for data that it may keep.
func condition(ctx context.Context, kernel Kernel, h Hyperparameters, data Data, more extras) (*Model, error) {
	m := &Model{kernel: kernel, hyper: h, data: data, extras: more}
	sites := m.sites()
	n := len(sites)
	if err := checkSize(n); err != nil {
		return nil, err
	}
	m.points, m.whitened = make([][]float64, n), make([]float64, n)
	noise := make([]float64, n)
	for i, s := range sites {
		mean, variance := data.collapse(s, h.NoiseVariance)
		m.points[i], m.whitened[i], noise[i] = s.x, mean-h.Mean, variance/h.SignalVariance
		m.scatter += data.scatterLogLikelihood(s, h.NoiseVariance)
	}
	m.setScaled(m.scale(m.points))
	if err := m.factorize(ctx, noise); err != nil {
		return nil, err
	}
	simd.SolveLower(m.whitened, m.factor, 1, n)
	m.solveWeights()
	return m, nil
}

// sites returns the observations that share each row.
func (m *Model) sites() []site {
	if !m.apart {
		return m.data.sites()
	}
	sites, rows := make([]site, len(m.data.X)), subset.All(len(m.data.X))
	for i, x := range m.data.X {
		sites[i] = site{x: x, members: rows[i : i+1]}
	}
	return sites
}

// priorVariance is relative to the signal variance.
func (m *Model) priorVariance() float64 { return 1 + m.roughness }

func (m *Model) factorize(ctx context.Context, noise []float64) error {
	n := len(noise)
	m.factor = make([]float64, n*n)
	for ; m.jitter < 2*lastJitter; m.jitter = max(10*m.jitter, firstJitter) {
		if err := m.correlate(ctx, m.factor, m.scaled); err != nil {
			return err
		}
		for i, v := range noise {
			if own := m.factor[i*n+i] - m.roughness; !(math.Abs(own-1) < 1e-6) {
				return fmt.Errorf("gpmodel: kernel %T gives %v between a point and itself, not 1", m.kernel, own)
			}
			m.factor[i*n+i] += v + m.jitter
			m.blocks.addCovariances(m.factor[i*n:][:n], i)
		}
		sound := cholesky(ctx, m.factor, n)
		for i := 0; i < n && sound; i++ {
			sound = m.factor[i*n+i] > math.Sqrt(smallestPivot)
		}
		if sound || ctx.Err() != nil {
			return ctx.Err()
		}
	}
	return fmt.Errorf("gpmodel: kernel %T is not positive definite on this data, even with jitter %g", m.kernel, lastJitter)
}

func cholesky(ctx context.Context, a []float64, n int) bool {
	cancelled := func() bool { return ctx.Err() != nil }
	team := parallel.TeamFor(ctx, n >= manyRows)
	defer team.Close()
	if team.Size() == 1 {
		return simd.Cholesky(a, n, cancelled)
	}
	return simd.CholeskyOn(team.Loop, a, n, cancelled)
}

// correlate fills out with the correlations between the scaled points and the model's own.
func (m *Model) correlate(ctx context.Context, out, points []float64) error {
	_, err := m.mapRows(ctx, out, points, func(g *graph.Graph, rows *graph.Node) *graph.Node {
		return m.correlation(g, rows, m.observedIn(g))
	})
	return err
}

// correlation calls the kernel, checks the shape of its answer, and adds the roughness.
func (m *Model) correlation(g *graph.Graph, a, b *graph.Node) *graph.Node {
	k := m.kernel.Correlation(g, a, b)
	wantRows, _ := g.Dims(a)
	wantColumns, _ := g.Dims(b)
	if rows, columns := g.Dims(k); rows != wantRows || columns != wantColumns {
		return g.Failf("kernel %T gave a %d×%d matrix for %d and %d points", m.kernel, rows, columns, wantRows, wantColumns)
	}
	if m.roughness > 0 {
		return g.Add(k, g.Affine(samePoint(g, a, b), m.roughness, 0))
	}
	return k
}

func (m *Model) scale(points [][]float64) []float64 {
	scaled := make([]float64, 0, len(points)*m.Dim())
	for _, x := range points {
		for i, v := range x {
			// As Posterior rounds it, so that equal points stay equal.
			scaled = append(scaled, v*(1/m.hyper.Lengthscales[i]))
		}
	}
	return scaled
}

func (m *Model) setScaled(scaled []float64) {
	m.scaled, m.scaledT = scaled, make([]float64, len(scaled))
	simd.Transpose(m.scaledT, scaled, len(scaled)/m.Dim(), m.Dim())
}

// observedIn returns the scaled points, as a node whose transpose costs nothing.
func (m *Model) observedIn(g *graph.Graph) *graph.Node {
	return g.Transpose(g.Constant(m.scaledT, m.Dim(), len(m.points)))
}

func (m *Model) solveWeights() {
	m.weights = slices.Clone(m.whitened)
	simd.SolveLowerT(m.weights, m.factor, 1, len(m.weights))
}

// Dim returns the number of coordinates of a point.
func (m *Model) Dim() int { return len(m.hyper.Lengthscales) }

// Kernel returns the model's kernel.
func (m *Model) Kernel() Kernel { return m.kernel }

// Hyperparameters returns a copy of the model's hyperparameters.
func (m *Model) Hyperparameters() Hyperparameters {
	h := m.hyper
	h.Lengthscales = slices.Clone(h.Lengthscales)
	return h
}

// Data returns the observations, less the shifts of any blocks. The caller must not change them.
func (m *Model) Data() Data {
	data := m.data
	if m.blocks != nil {
		data.Y = floats.SubTo(make([]float64, len(data.Y)), data.Y, m.rowShifts(m.weights))
	}
	return data
}

// Jitter returns the variance that was added to the noise of every point to
// make the data usable. It is usually zero.
func (m *Model) Jitter() float64 { return m.jitter * m.hyper.SignalVariance }

// LogLikelihood returns the log marginal likelihood of the observations.
func (m *Model) LogLikelihood() float64 {
	n, total := len(m.points), m.scatter
	for i, w := range m.whitened[:n-m.pending] {
		total -= (w*w/m.hyper.SignalVariance+math.Log(m.hyper.SignalVariance))/2 + math.Log(m.factor[i*n+i]) + normal.LogSqrt2Pi
	}
	return total
}

func cloneRows(rows [][]float64) [][]float64 {
	flat, clone := slices.Concat(rows...), make([][]float64, len(rows))
	for i, row := range rows {
		clone[i], flat = flat[:len(row):len(row)], flat[len(row):]
	}
	return clone
}
