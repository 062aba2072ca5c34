package kgopt

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/kgopt/kgopt/gpmodel"
	"github.com/kgopt/kgopt/internal/surrogate"
)

// models are those for the first trials of a history. They live on the unit
// cube, in units that make the objective one to maximize with a spread of about one.
type models struct {
	trials      int
	objective   *surrogate.Model
	target      *float64       // in the model's units
	several     []namedModel   // all objectives, if there is more than one
	logCost     *gpmodel.Model // nil if all points cost the same
	constraints []*surrogate.Model
	failures    *gpmodel.Model // nil unless failures follow a pattern
	flat        bool           // all values are equal
	bestTrial   *location      // by its prediction; nil if none qualifies, or the study is Plain
	bestMean    float64        // that prediction, in the model's units
}

type namedModel struct {
	*surrogate.Model
	name      string
	threshold float64 // in the model's units; NaN for the default
}

// modelsFor fits the models, unless it has them. The caller must be thinking.
func (s *Study) modelsFor(ctx context.Context, h history) (_ *models, err error) {
	if h.successes == 0 {
		return nil, ErrNoData
	}
	if s.models != nil && s.models.trials == len(h.trials) {
		return s.models, nil
	}
	s.models = nil // a large factor is better freed before the next is made
	successes := slices.DeleteFunc(slices.Clone(h.trials), record.lost)
	data := dataOf(successes, func(r record) float64 { return r.Value })
	m := &models{trials: len(h.trials), flat: s.opts.Hyperparameters == nil && isFlat(data.Y)}
	if m.objective, err = s.modelObjective(ctx, data, s.sign(), s.knownNoise(h, successes)); err != nil {
		return nil, err
	}
	if err := s.modelOthers(ctx, m, successes, s.knownNoise(h, successes)); err != nil {
		return nil, err
	}
	if m.logCost, err = s.modelCost(ctx, h, successes); err != nil {
		return nil, err
	}
	if s.opts.Target != nil {
		m.target = new(m.objective.Warp.FromUser(*s.opts.Target))
	}
	for _, c := range s.opts.Constraints {
		model, err := s.modelConstraint(ctx, c, successes)
		if err != nil {
			return nil, fmt.Errorf("kgopt: modelling constraint %q: %w", c.name, err)
		}
		m.constraints = append(m.constraints, model)
	}
	if len(successes) < len(h.trials) {
		if m.failures, err = s.modelFailures(ctx, h); err != nil {
			return nil, fmt.Errorf("kgopt: modelling failures: %w", err)
		}
	}
	if !s.opts.Plain && m.several == nil {
		if m.bestTrial, m.bestMean, err = s.findBestTrial(ctx, h, m); err != nil {
			return nil, err
		}
	}
	s.models = m
	return m, nil
}

// gainToUser converts a gain over the recommendation, as if the best trial made it.
func (m *models) gainToUser(gain float64) float64 {
	if m.several != nil {
		return gain
	}
	if m.target != nil {
		return gain * m.objective.Warp.UnitAt(*m.target)
	}
	return gain * m.objective.Warp.UnitOver(m.bestMean, m.bestMean+gain)
}

func isFlat(values []float64) bool { return slices.Min(values)/2 == slices.Max(values)/2 }

// variesBeside is false if the values' differences vanish beside their distance from
// the limit. That leaves nothing to warp.
func variesBeside(values []float64, limit float64) bool {
	low, high := slices.Min(values), slices.Max(values)
	return high/2-low/2 > 1e-9*math.Abs(high-limit)
}

// knownNoise returns each success's standard deviation, or nil if none has its own.
func (s *Study) knownNoise(h history, successes []record) (sds []float64) {
	if h.ownNoise == 0 {
		return nil
	}
	for _, r := range successes {
		if !r.Noise.known {
			r.Noise = s.opts.Noise
		}
		sds = append(sds, r.Noise.sd)
	}
	return sds
}

func (s *Study) modelObjective(ctx context.Context, data gpmodel.Data, sign float64, ownNoise []float64) (*surrogate.Model, error) {
	target := s.opts.Target
	if s.opts.Plain || isFlat(data.Y) || target != nil && !variesBeside(data.Y, *target) {
		return s.plainObjective(ctx, data, sign, ownNoise)
	}
	robust := surrogate.Data{X: data.X, Y: data.Y, Sign: sign, NoiseSD: ownNoise, FutureSD: s.opts.Noise.sd}
	if !s.opts.Noise.known {
		for _, sd := range ownNoise {
			robust.FutureSD = math.Hypot(robust.FutureSD, sd/math.Sqrt(float64(len(ownNoise))))
		}
	} else if ownNoise == nil {
		robust.NoiseSD = slices.Repeat([]float64{s.opts.Noise.sd}, len(data.Y))
	}
	var model *surrogate.Model
	var err error
	if target != nil { // as for a constraint, only values near the limit need to be exact
		model, err = surrogate.FitConstraint(ctx, robust, *target, s.robustOptions(data.X))
	} else {
		model, err = surrogate.FitObjective(ctx, robust, s.robustOptions(data.X))
	}
	if err != nil {
		return nil, fmt.Errorf("kgopt: modelling the objective: %w", err)
	}
	return model, nil
}

func (s *Study) plainObjective(ctx context.Context, data gpmodel.Data, sign float64, ownNoise []float64) (_ *surrogate.Model, err error) {
	units, given := surrogate.StandardUnits(data.Y), s.opts.Hyperparameters
	if given != nil {
		units = surrogate.Units{Center: given.Mean, Scale: math.Sqrt(given.SignalVariance)}
	}
	units.Scale *= sign
	variance := func(sd float64) float64 { return min(math.Pow(sd/units.Scale, 2), 1e100) }
	for i, y := range data.Y {
		data.Y[i] = units.FromUser(y)
	}
	for _, sd := range ownNoise {
		data.NoiseVariances = append(data.NoiseVariances, variance(sd))
	}
	var gp *gpmodel.Model
	if given == nil {
		opts := s.fitOptions(data.X)
		opts.FixNoise, opts.NoiseVariance = s.opts.Noise.known, variance(s.opts.Noise.sd)
		gp, err = gpmodel.Fit(ctx, data, opts)
	} else {
		h := gpmodel.Hyperparameters{SignalVariance: 1, NoiseVariance: variance(s.opts.Noise.sd)}
		for _, param := range s.encoding.owners {
			h.Lengthscales = append(h.Lengthscales, given.Lengthscales[param]/s.encoding.axes[param].width)
		}
		gp, err = gpmodel.New(ctx, s.opts.Kernel, h, data)
	}
	if err != nil {
		return nil, err
	}
	return surrogate.Plain(gp, units), nil
}

func (s *Study) modelConstraint(ctx context.Context, c Constraint, successes []record) (*surrogate.Model, error) {
	if successes = slices.DeleteFunc(slices.Clone(successes), func(r record) bool { return !c.measured(r.Outcome) }); len(successes) == 0 {
		return s.unknownConstraint(ctx, c)
	}
	data := dataOf(successes, func(r record) float64 { return c.excess(r.Outcome) })
	if !s.opts.Plain && variesBeside(data.Y, 0) {
		values := dataOf(successes, func(r record) float64 { return r.Constraints[c.name] }).Y
		return surrogate.FitConstraint(ctx, surrogate.Data{X: data.X, Y: values, Sign: -c.sign}, c.limit, s.robustOptions(data.X))
	}
	u := surrogate.StandardUnits(data.Y)
	if isFlat(data.Y) && u.Center != 0 {
		u.Scale = math.Abs(u.Center)
	}
	for i := range data.Y {
		data.Y[i] /= u.Scale
	}
	gp, err := gpmodel.Fit(ctx, data, s.fitOptions(data.X))
	if err != nil {
		return nil, err
	}
	return surrogate.Plain(gp, surrogate.Units{Center: c.limit, Scale: c.sign * u.Scale}), nil
}

// unknownConstraint is as likely to hold as not, everywhere. A model needs one
// observation, so it has one that is all noise.
func (s *Study) unknownConstraint(ctx context.Context, c Constraint) (*surrogate.Model, error) {
	dim := len(s.encoding.owners)
	h := gpmodel.Hyperparameters{Lengthscales: slices.Repeat([]float64{1}, dim), SignalVariance: 1, NoiseVariance: 1e6}
	gp, err := gpmodel.New(ctx, nil, h, gpmodel.Data{X: [][]float64{make([]float64, dim)}, Y: []float64{0}})
	if err != nil {
		return nil, err
	}
	return surrogate.Plain(gp, surrogate.Units{Center: c.limit, Scale: c.sign}), nil
}

func (s *Study) fitOptions(points [][]float64) gpmodel.FitOptions {
	return gpmodel.FitOptions{
		Kernel: s.opts.Kernel, NoPriors: s.opts.NoPriors, Threads: s.opts.Threads,
		Widths: s.encoding.widths(points), Groups: s.encoding.owners,
	}
}

func (s *Study) robustOptions(points [][]float64) surrogate.Options {
	opts := surrogate.Options{
		Kernel: s.opts.Kernel, NoPriors: s.opts.NoPriors, Widths: s.encoding.widths(points), Owners: s.encoding.owners,
		Fidelity: s.fidelityCoordinates(), Threads: s.opts.Threads,
	}
	for _, p := range s.encoding.params {
		opts.Choices = append(opts.Choices, p.kind == categoricalKind)
	}
	return opts
}

func dataOf(records []record, value func(record) float64) gpmodel.Data {
	data := gpmodel.Data{X: make([][]float64, len(records)), Y: make([]float64, len(records))}
	for i, r := range records {
		data.X[i], data.Y[i] = r.x, value(r)
	}
	return data
}
