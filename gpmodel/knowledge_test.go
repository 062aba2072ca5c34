package gpmodel

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/kgopt/kgopt/graph"
)

// knowing returns data of a number, three choices and a campaign, and options that use every kind of knowledge.
func knowing(rng *rand.Rand) (Data, RobustOptions) {
	sample := func(count int, campaign float64) (d Data) {
		for i := range count {
			x := []float64{rng.Float64(), 0, 0, 0, campaign}
			x[1+i%3] = 1
			d.X, d.Y = append(d.X, x), append(d.Y, math.Sin(5*x[0])+x[2]+0.1*rng.NormFloat64())
		}
		return d
	}
	data, first, second := sample(9, 0), sample(6, 1), sample(5, 2)
	data.X[8] = data.X[0]
	return data, RobustOptions{
		FitOptions: FitOptions{Groups: []int{0, 1, 1, 1, 2}},
		Roles:      []Role{Number, Choice, Choice, Choice, Campaign},
		Earlier:    []Earlier{{first.X, first.Y, 1}, {second.X, second.Y, 1}},
		Blocks: []Blocking{
			{Of: []int{0, 0, 0, 1, 1, 1, 2, 2, 2}, Removed: []float64{0.3, -0.1, -0.2}},
			{Of: []int{0, 1, 0, 1, 0, 1, 0, 1, 1}},
		},
		Similarities: []Similarity{must(Describe(1, [][]float64{{1, 5}, {2, 3}, {7, 4}}))},
	}
}

func TestTheGradientsWithOutsideKnowledge(t *testing.T) {
	rng := rand.New(rand.NewPCG(23, 0))
	data, opts := knowing(rng)
	checkDensity(t, "the fit", data, opts)

	g, model := graph.New(), must(FitRobust(t.Context(), data, opts)).Model
	p, x := model.Posterior(g), g.Variable("x", 1, 5)
	total := g.Add(g.Sum(p.Mean(x)), g.Sum(p.SigmaTilde(g.Points(data.X[:2]), x)))
	if err := g.CheckGradient(total, []float64{0.4, 0, 1, 0, 0}, 1e-5); err != nil {
		t.Errorf("the posterior: %v", err)
	}
}

func TestDescriptorsKeepTheMeanDistanceBetweenChoices(t *testing.T) {
	choices := [][]float64{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}
	for _, logOdds := range []float64{-6, 0, 6} {
		g, m := graph.New(), must(Describe(0, [][]float64{{0}, {1}, {10}})).modifier(3, variable{})
		moved := m.inputs(g, g.Points(choices), g.Constant([]float64{logOdds}))
		squares := must(g.Value(g.SquaredDistances(moved, moved)))
		near, far, share := squares[1], squares[2], 1/(1+math.Exp(-logOdds))
		// The descriptors' squared distances are 1, 100 and 81.
		if math.Abs(near+far+squares[5]-6) > 1e-9 || math.Abs(near-2*(1-share)-6*share/182) > 1e-9 {
			t.Errorf("with a share of %v, the squared distances are %v", share, squares)
		}
	}
}
