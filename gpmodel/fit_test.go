package gpmodel

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/kgopt/kgopt/graph"
	"github.com/kgopt/kgopt/internal/reference"
)

func TestFitFindsTheNoiseAndTheRelevantDimension(t *testing.T) {
	for _, count := range []int{120, 450} { // in one stage and in two
		for _, kernel := range []Kernel{RBF{}, Matern52{}, rationalQuadratic{}} {
			h := must(Fit(t.Context(), sampleData(1, count, 3, 0.1), FitOptions{Kernel: kernel})).Hyperparameters()
			if sd := math.Sqrt(h.NoiseVariance); math.Abs(sd-0.1) > 0.02 || h.Lengthscales[1] < 3*h.Lengthscales[0] {
				t.Errorf("%d points, %T: %+v", count, kernel, h)
			}
		}
	}
}

func TestFitWithoutPriorsMaximizesTheLikelihood(t *testing.T) {
	data := sampleData(2, 40, 1, 0.2)
	copy(data.X[30:], data.X) // replicates
	for i := range 10 {
		data.Y[30+i] = data.Y[i] + 0.2*math.Cos(float64(i))
	}
	m := must(Fit(t.Context(), data, FitOptions{NoPriors: true}))
	for i := range 8 {
		h := m.Hyperparameters()
		*[]*float64{&h.Lengthscales[0], &h.SignalVariance, &h.NoiseVariance, &h.Mean}[i/2] *= []float64{0.8, 1.25}[i%2]
		if other := must(New(t.Context(), nil, h, data)).LogLikelihood(); other > m.LogLikelihood()+1e-3 {
			t.Errorf("%+v has likelihood %v, the fit %v", h, other, m.LogLikelihood())
		}
	}
}

func TestTheScatterOfReplicatesInformsTheNoise(t *testing.T) {
	rng, data := rand.New(rand.NewPCG(1, 1)), Data{}
	for i := range 600 {
		data.X, data.Y = append(data.X, []float64{float64(i % 3)}), append(data.Y, float64(i%3)+0.3*rng.NormFloat64())
	}
	if sd := math.Sqrt(must(Fit(t.Context(), data, FitOptions{})).Hyperparameters().NoiseVariance); math.Abs(sd-0.3) > 0.03 {
		t.Errorf("noise sd %v", sd)
	}
}

func TestFitFollowsRescalingAndIgnoresThreads(t *testing.T) {
	data := sampleData(3, 30, 2, 0.1)
	h := must(Fit(t.Context(), data, FitOptions{Threads: 1})).Hyperparameters()
	if two := must(Fit(t.Context(), data, FitOptions{Threads: 2})).Hyperparameters(); !reflect.DeepEqual(h, two) {
		t.Errorf("one thread: %+v, two: %+v", h, two)
	}
	for i := range data.Y {
		floats.Mul(data.X[i], []float64{1e-4, 1e6})
		data.Y[i] = 1e9*data.Y[i] + 5e9
	}
	s := must(Fit(t.Context(), data, FitOptions{})).Hyperparameters()
	reference.Near(t, "hyperparameters",
		[]float64{s.Lengthscales[0] / 1e-4, s.Lengthscales[1] / 1e6, s.SignalVariance / 1e18, s.NoiseVariance / 1e18, s.Mean/1e9 - 5},
		append(h.Lengthscales, h.SignalVariance, h.NoiseVariance, h.Mean), 1e-6)
}

func TestFitKeepsKnownNoiseAndSharedScales(t *testing.T) {
	data := sampleData(3, 20, 3, 0.1)
	h := must(Fit(t.Context(), data, FitOptions{FixNoise: true, NoiseVariance: 0.25, Groups: []int{0, 1, 1}, Widths: []float64{1, 1, 2}})).Hyperparameters()
	if h.NoiseVariance != 0.25 || h.Lengthscales[2] != 2*h.Lengthscales[1] {
		t.Errorf("%+v", h)
	}
	data.NoiseVariances = slices.Repeat([]float64{0, 0.5}, 10)
	m := must(Fit(t.Context(), data, FitOptions{}))
	if mean := must(m.Mean(t.Context(), data.X[:1]))[0]; m.Hyperparameters().NoiseVariance != 0.25 || math.Abs(mean-data.Y[0]) > 1e-9 {
		t.Errorf("%+v, with mean %v at the exact value %v", m.Hyperparameters(), mean, data.Y[0])
	}
}

// ofSquares is RBF on x², which is not stationary.
type ofSquares struct{}

func (ofSquares) Correlation(g *graph.Graph, a, b *graph.Node) *graph.Node {
	return g.RBF(g.Mul(a, a), g.Mul(b, b))
}

func TestFitOfAKernelThatIsNotStationaryIgnoresTheOrderOfRows(t *testing.T) {
	var data Data
	for i := range 30 {
		x := float64(i)/15 - 0.97
		data.X, data.Y = append(data.X, []float64{x}), append(data.Y, math.Sin(5*x*x)+0.02*math.Cos(float64(i*i)))
	}
	forward := must(Fit(t.Context(), data, FitOptions{Kernel: ofSquares{}})).LogLikelihood()
	data = Data{X: slices.Concat(data.X[14:], data.X[:14]), Y: slices.Concat(data.Y[14:], data.Y[:14])}
	if rotated := must(Fit(t.Context(), data, FitOptions{Kernel: ofSquares{}})).LogLikelihood(); math.Abs(forward-rotated) > 1e-3 || forward < 30 {
		t.Errorf("the log likelihood is %v in one order, and %v in another", forward, rotated)
	}
}

func TestTheFittedObjectivePassesFiniteDifferences(t *testing.T) {
	data := sampleData(5, 12, 2, 0.1)
	data.X[5] = data.X[0]
	for _, kernel := range []Kernel{RBF{}, Matern52{}, rationalQuadratic{}} {
		p, sites, err := newPreset(data, FitOptions{})
		must(0, err)
		d := newPlainFit(p, data, kernel).density(sites)
		if err := d.CheckGradient(d.total, []float64{0.2, 0.1, -3, -1, -0.3}, 1e-6); err != nil {
			t.Errorf("%T: %v", kernel, err)
		}
	}
}

func ExampleFit() {
	var data Data
	for x := 0.0; x < 6; x += 0.5 {
		data.X, data.Y = append(data.X, []float64{x}), append(data.Y, math.Sin(x))
	}
	model, err := Fit(context.Background(), data, FitOptions{})
	if err != nil {
		log.Fatal(err)
	}
	mean, err := model.Mean(context.Background(), [][]float64{{math.Pi / 2}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f\n", mean)
	// Output: [1.0]
}
