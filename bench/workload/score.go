package main

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/testfn/blackbox"
)

// scores returns the KG of each list of points.
func (w *workload) scores(lists [][][]float64) (scores []float64) {
	if len(lists[0]) > 1 {
		return w.jointScores(lists)
	}
	s := w.study()
	for _, list := range lists {
		scores = append(scores, must(s.KnowledgeGradient(ctx, blackbox.Point(list[0]))))
	}
	return scores
}

// model returns the study's, on its own scale.
func (w *workload) model() *gpmodel.Model {
	summary := must(w.study().Model(ctx))
	data, s := gpmodel.Data{X: w.points}, summary.Scale
	for _, o := range w.outcomes {
		inside := min(max(o.Value, s.Low), s.High)
		distance := (inside - s.Pivot) / s.Width
		data.Y = append(data.Y, s.Pivot+s.Width*math.Asinh(distance)+(o.Value-inside)/math.Hypot(1, distance))
	}
	return must(gpmodel.New(ctx, summary.Kernel, gpmodel.Hyperparameters(summary.Hyperparameters), data))
}

// jointScores simulates each batch's outcomes under the study's model, and averages the rise of the highest
// mean. All batches share the draws and the final choices.
func (w *workload) jointScores(batches [][][]float64) (scores []float64) {
	const draws = 4000
	model := w.model()
	choices := w.finalChoices(model, slices.Concat(batches...))
	means := must(model.Mean(ctx, choices))
	for _, batch := range batches {
		n, rng := len(batch), rand.New(rand.NewPCG(*seed, 3))
		outcomes := mat.NewSymDense(n, slices.Concat(must(model.Covariance(ctx, batch, batch))...))
		for i := range n {
			outcomes.SetSym(i, i, outcomes.At(i, i)+model.Hyperparameters().NoiseVariance)
		}
		var factor mat.Cholesky
		if !factor.Factorize(outcomes) {
			panic("the outcomes' covariance is singular")
		}
		surprises := mat.NewDense(draws, n, nil)
		surprises.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, surprises)
		var slopes, moves mat.Dense
		cross := mat.NewDense(n, len(choices), slices.Concat(must(model.Covariance(ctx, batch, choices))...))
		must(0, slopes.Solve(factor.RawU().T(), cross))
		moves.Mul(surprises, &slopes)
		total, incumbent := 0.0, floats.MaxIdx(means)
		for i := range draws {
			next := moves.RawRowView(i)
			floats.Add(next, means)
			total += floats.Max(next) - next[incumbent]
		}
		scores = append(scores, total/draws)
	}
	return scores
}

// finalChoices returns the incumbent, the given points, and the most promising of many around both.
func (w *workload) finalChoices(model *gpmodel.Model, given [][]float64) [][]float64 {
	const scattered, kept, nearIncumbent = 12000, 1500, 1000
	problem := acquisitions.Problem{Model: model, Space: acquisitions.Space{Lower: w.Lower, Upper: w.Upper}}
	incumbent, rng := must(acquisitions.Recommend(ctx, problem, acquisitions.Options{})), rand.New(rand.NewPCG(*seed, 2))
	around := func(centre []float64) []float64 {
		x, radius := slices.Clone(centre), 0.2*math.Pow(0.01, rng.Float64())
		for i := range x {
			x[i] = min(max(x[i]+radius*(w.Upper[i]-w.Lower[i])*rng.NormFloat64(), w.Lower[i]), w.Upper[i])
		}
		return x
	}
	var points [][]float64
	for range scattered {
		points = append(points, around(given[rng.IntN(len(given))]))
	}
	hopes, variances, err := model.Predict(ctx, points)
	must(0, err)
	for i, variance := range variances {
		hopes[i] = -hopes[i] - 3*math.Sqrt(variance)
	}
	order := make([]int, len(points))
	floats.Argsort(hopes, order)
	choices := append(slices.Clone(given), incumbent)
	for _, i := range order[:kept] {
		choices = append(choices, points[i])
	}
	for range nearIncumbent {
		choices = append(choices, around(incumbent))
	}
	return choices
}
