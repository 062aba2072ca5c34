package acquisitions_test

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	. "github.com/kgopt/kgopt/acquisitions"
	"github.com/kgopt/kgopt/acquisitions/acquisitiontest"
	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/design"
)

// area is the hypervolume of two objectives, exactly.
func area(first, second, thresholds []float64) (total float64) {
	order := make([]int, len(first))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int { return cmp.Compare(first[j], first[i]) })
	reached := thresholds[1]
	for _, i := range order {
		if first[i] > thresholds[0] && second[i] > reached {
			total, reached = total+(first[i]-thresholds[0])*(second[i]-reached), second[i]
		}
	}
	return total
}

func twoObjectives(seed uint64, dim, count int) Problem {
	p := onUnitCube(wavyModel(seed*101, dim, count, 0.2, 0.05))
	p.Others, p.Thresholds = []*gpmodel.Model{wavyModel(seed*101+2, dim, count, 0.2, 0.05)}, []float64{-1.2, -1.2}
	return p
}

// The simulation conditions both models on outcomes at x, and measures the exact
// hypervolume of their means on a grid.
func TestHypervolumeKGMatchesSimulation(t *testing.T) {
	points := grid(201)
	var values, truths, shares []float64
	for seed := range uint64(10) {
		p := twoObjectives(seed, 1, 3+int(seed%6))
		a, b := must(p.Model.Mean(ctx, points)), must(p.Others[0].Mean(ctx, points))
		box, best := (slices.Max(a)-p.Thresholds[0])*(slices.Max(b)-p.Thresholds[1]), 0.0
		candidates := append(grid(9), must(Maximize(ctx, nil, p, 1, Options{Seed: seed}))[0].X)
		estimates := must(Values(ctx, nil, p, candidates, Options{Fantasies: 512}))
		for i, x := range candidates {
			after := func(m *gpmodel.Model) (means [][]float64) {
				mean, variance, _ := m.Predict(ctx, [][]float64{x})
				for _, z := range design.Normals(20, 0.5) {
					means = append(means, must(must(m.Observe(ctx, x, mean[0]+z*math.Sqrt(variance[0]+0.05), 0.05)).Mean(ctx, points)))
				}
				return means
			}
			firsts, seconds, truth := after(p.Model), after(p.Others[0]), -area(a, b, p.Thresholds)/box
			for _, first := range firsts {
				for _, second := range seconds {
					truth += area(first, second, p.Thresholds) / box / float64(len(firsts)*len(seconds))
				}
			}
			values, truths, best = append(values, estimates[i]), append(truths, truth), max(best, truth)
		}
		shares = append(shares, truths[len(truths)-1]/best)
	}
	if stat.Mean(shares, nil) < 0.9 {
		t.Errorf("the suggestions truly gain these shares of a grid's best: %.2f", shares)
	}
	_, slope := stat.LinearRegression(truths, values, nil, true)
	if fit := stat.Correlation(truths, values, nil); fit < 0.98 || math.Abs(slope-1) > 0.1 {
		t.Errorf("values correlate with the simulated ones by %v, with slope %v", fit, slope)
	} else {
		t.Logf("correlation %.3f, slope %.3f, shares %.2f", fit, slope, shares)
	}
}

func logCost() *gpmodel.Model {
	var data gpmodel.Data
	for i := range 33 {
		x := []float64{float64(i%3) / 2, float64(i/3) / 10}
		data.X, data.Y = append(data.X, x), append(data.Y, math.Log(0.2+x[1]))
	}
	return must(gpmodel.Fit(ctx, data, gpmodel.FitOptions{}))
}

func TestKGPerCostAtTheTopFidelityMatchesSimulation(t *testing.T) {
	p, top := onUnitCube(wavyModel(4, 2, 8, 0.35, 0.05)), topEdge(201)
	p.Fidelity, p.LogCost = []int{1}, logCost()
	r := must(Maximize(ctx, nil, p, 1, Options{}))[0]
	for _, x := range [][]float64{r.X, {0.2, 0.7}, {0.9, 1}} {
		mean, variance, _ := p.Model.Predict(ctx, [][]float64{x})
		gain := -slices.Max(must(p.Model.Mean(ctx, top)))
		for _, z := range design.Normals(1000, 0.5) {
			gain += slices.Max(must(must(p.Model.Observe(ctx, x, mean[0]+z*math.Sqrt(variance[0]+0.05), 0.05)).Mean(ctx, top))) / 1000
		}
		if value, want := valueAt(OneShotHybridKG{Size: 32}, p, x, Options{}), gain/(0.2+x[1]); math.Abs(value/want-1) > 0.04 {
			t.Errorf("at %v it is %v, and simulation gives %v", x, value, want)
		}
	}
	if math.Abs(r.Cost/(0.2+r.X[1])-1) > 0.03 || must(Recommend(ctx, p, Options{}))[1] != 1 || must(Maximize(ctx, LogEI{}, p, 1, Options{}))[0].X[1] != 1 {
		t.Errorf("%+v, or else the recommendation or log EI leaves the top", r)
	}
}

func TestFidelitiesAndFrontsPassTheKit(t *testing.T) {
	var fidelities, fronts []Problem
	for i := range 3 {
		p := onUnitCube(wavyModel(1, 2, 9, 0.25, 0.05))
		switch p.Fidelity, p.LogCost = []int{1}, logCost(); i {
		case 1:
			p.Pending = [][]float64{{0.2, 0.6}}
		case 2:
			p.Constraints = []*gpmodel.Model{wavyModel(3, 2, 9, 0.25, 0.05)}
		}
		fidelities = append(fidelities, p)
		for other := range 1 + i {
			p.Others = append(p.Others, wavyModel(uint64(4+other), 2, 9, 0.25, 0.05))
		}
		if i > 0 {
			p.Fidelity, p.LogCost = nil, nil
		}
		fronts = append(fronts, p)
	}
	skipped := slices.Concat(acquisitiontest.Check(t, OneShotHybridKG{}, append(fidelities, fronts...)...), acquisitiontest.Check(t, OneShotKG{Size: 8}, fidelities...))
	for _, what := range skipped {
		if !strings.HasPrefix(what, "agreement with CUDA") {
			t.Errorf("skipped %s", what)
		}
	}
}

func TestAnAcquisitionOfOneObjectiveRefusesSeveral(t *testing.T) {
	for _, a := range []Acquisition{LogEI{}, OneShotKG{}} {
		if _, err := Maximize(ctx, a, twoObjectives(1, 1, 4), 1, Options{}); err == nil || !strings.Contains(err.Error(), "scores one objective") {
			t.Errorf("%T gives %v", a, err)
		}
	}
}
