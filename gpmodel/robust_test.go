package gpmodel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// checkDensity checks the gradient that a fit follows, once the rows have their stand-ins.
func checkDensity(t *testing.T, name string, data Data, opts RobustOptions) {
	f, rows, err := newRobustFit(data, opts)
	must(0, err)
	s, rng := must(f.fit(t.Context(), rows)), rand.New(rand.NewPCG(1, 1))
	d := newDensity(f.preset, f.sample(rows, func(d *density) observations { return f.observe(d, rows, nil) }))
	for i, p := range d.priors {
		s.estimate[i] = min(max(p.mean+0.3*rng.NormFloat64(), p.lower), p.upper)
	}
	if err := d.CheckGradient(d.total, s.estimate, 1e-5); err != nil {
		t.Errorf("%s, kernel %T: %v", name, opts.Kernel, err)
	}
}

// measured returns the data with each value replaced.
func measured(data Data, f func(y float64) float64) Data {
	return Data{X: data.X, Y: mapped(data.Y, f)}
}

func TestTheRobustDensityPassesFiniteDifferences(t *testing.T) {
	data := sampleData(5, 12, 2, 0.1)
	data.X[5] = data.X[0]
	known := data
	known.NoiseVariances = slices.Repeat([]float64{0.01, 0.09}, 6)
	for name, c := range map[string]struct {
		data Data
		opts RobustOptions
	}{
		"objective":   {data, RobustOptions{}},
		"known noise": {known, RobustOptions{}},
		"rising":      {data, RobustOptions{Warp: &Warp{Pivot: -1, Width: 0.5, Low: -1, High: 2}}},
		"constraint":  {data, RobustOptions{Warp: &Warp{Width: 0.5, Low: -2, High: 2}, Limit: true, Smooth: true}},
		"fidelity":    {data, RobustOptions{Roles: []Role{Number, Fidelity}}},
		"bounded":     {measured(data, func(y float64) float64 { return max(y, 0) }), RobustOptions{Likelihood: Bounded{High: 9}}},
		"counts":      {measured(data, func(y float64) float64 { return math.Round(3 * y * y) }), RobustOptions{Likelihood: Counts{One: 1}}},
		"binary":      {measured(data, func(y float64) float64 { return math.Copysign(1, y) }), RobustOptions{Likelihood: Binary{-1, 1}}},
	} {
		for _, c.opts.Kernel = range []Kernel{nil, RBF{}} {
			checkDensity(t, name, c.data, c.opts)
		}
	}
}

func TestARobustFitSetsAnOutlierAsideInAnyUnits(t *testing.T) {
	for _, unit := range []float64{1, 1e-6, 1e8} {
		data := sampleData(2, 40, 2, 0.02)
		truth := data.Y[7]
		data.Y[7] += 1.5
		for i := range data.Y {
			data.Y[i] *= unit
		}
		r := must(FitRobust(t.Context(), data, RobustOptions{}))
		predicted := r.Warp.Invert(must(r.Model.Mean(t.Context(), data.X[7:8]))[0]) / unit
		if slices.Index(r.Outliers, true) != 7 || slices.Contains(r.Outliers[8:], true) || math.Abs(predicted-truth) > 0.1 {
			t.Errorf("unit %v: predicts %v for %v, and the outliers are %v", unit, predicted, truth, r.Outliers)
		}
	}
}

// The cheap rows show the shape, and two rows at the top show the shift.
func TestAnyKernelKeepsTheFidelitysOffset(t *testing.T) {
	var data Data
	for i := range 22 {
		x, top := math.Mod(0.618*float64(i), 1), float64(i/20)
		data.X = append(data.X, []float64{x, top})
		data.Y = append(data.Y, math.Sin(7*x)+6*top)
	}
	for _, kernel := range []Kernel{nil, Matern52{}, rationalQuadratic{}} {
		opts := RobustOptions{FitOptions: FitOptions{Kernel: kernel}, Roles: []Role{Number, Fidelity}, Warp: &Warp{}}
		r := must(FitRobust(t.Context(), data, opts))
		// Points this far apart share nothing but the offset.
		far := must(r.Model.Covariance(t.Context(), [][]float64{{1e4, 1}}, [][]float64{{-1e4, 1}}))
		if share := far[0][0] / r.Model.Hyperparameters().SignalVariance; share < 0.01 {
			t.Errorf("%T: distant points at one fidelity share %v of the variance", kernel, share)
		}
	}
}
