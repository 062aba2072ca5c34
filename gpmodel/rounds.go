package gpmodel

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// A robust fit takes turns. It climbs the hyperparameters while the rows' stand-ins are fixed,
// and then chooses the stand-ins anew. At a fixed point of the latter, the gradient of the
// former is that of the evidence (Seeger 2005).

const (
	// mostFitted is about the most rows that a density has.
	mostFitted = 400
	// The rounds end once a climb rises by less than leastRise, in nats.
	mostRounds, leastRise = 4, 0.5
	// These count evaluations: of each start, of a first climb, and of a round's.
	trialClimb, firstClimb, laterClimb = 7, 25, 12
)

// fit leaves the rows with their stand-ins.
func (f *robustFit) fit(ctx context.Context, rows []measurement) (s fitted, err error) {
	if s, err = f.pilot(ctx, rows); err != nil {
		return s, err
	}
	if slices.ContainsFunc(rows, func(m measurement) bool { return m.side != 0 }) {
		// The first stand-ins of bounds are guesses, whose errors look like noise.
		if err := s.propagate(ctx, rows); err != nil {
			return s, err
		}
		if s, err = f.pilot(ctx, rows); err != nil {
			return s, err
		}
	}
	var d *density
	for round, rise := 0, leastRise; round < mostRounds && rise >= leastRise; round++ {
		if err := s.propagate(ctx, rows); err != nil {
			return s, err
		}
		d = newDensity(f.preset, f.sample(rows, func(d *density) observations { return f.observe(d, rows, nil) }))
		top, err := d.climb(ctx, []estimate{s.estimate}, f.effort(laterClimb, f.unknowns, len(rows)))
		if err != nil {
			return s, err
		}
		s, rise = f.at(top.estimate, mishapRate(rows)), top.rise
	}
	mean, err := d.average(ctx, s.estimate)
	if err != nil {
		return s, err
	}
	s = f.at(mean, s.mishaps)
	return s, s.propagate(ctx, rows)
}

// mishapRate is the posterior mean of the share of outliers.
func mishapRate(rows []measurement) float64 {
	count := float64(mishapRows) / rowsPerMishap
	for _, m := range rows {
		count += m.outlier
	}
	return count / float64(mishapRows+len(rows))
}

// effort measures each number in about its posterior's standard deviation.
func (f *robustFit) effort(evaluations int, u unknowns, rows int) climbing {
	units := mapped(u.priors, func(p prior) float64 { return min(p.sd*1.5, 1) })
	firm := min(3/math.Sqrt(float64(rows)), 1)
	for _, v := range []variable{f.lengthscales, f.common, f.noise.level, f.noise.byValue, f.noise.byPlace, f.width} {
		for i := range v.size {
			units[v.first+i] = min(units[v.first+i], firm)
		}
	}
	return climbing{trial: trialClimb, limit: evaluations, tolerance: 0.03, units: units, threads: f.Threads}
}

// pilot is a first fit, to the warped values themselves. Each row's noise has a factor whose
// inverse has a gamma prior, which makes the noise Student's t. Outliers and the kernel are
// thus found together: taking turns from the start, the detail would explain them away.
func (f *robustFit) pilot(ctx context.Context, rows []measurement) (fitted, error) {
	const freedom = 3.0
	p := f.preset
	priors := mapped(rows, func(m measurement) prior {
		if !f.mayBeOutlier(m) || m.side != 0 || (f.noise.coarse || f.KeepOutliers) && m.reading != Suspect {
			return fixed(0)
		}
		return prior{sd: math.Inf(1), lower: -2, upper: 25}
	})
	var factors variable
	if slices.ContainsFunc(priors, func(p prior) bool { return p.upper > 0 }) {
		factors = p.add(priors...)
	}
	d := newDensity(p, f.sample(rows, func(d *density) observations {
		if !factors.used() {
			return f.observe(d, rows, nil)
		}
		d.add(-freedom/2, d.Add(d.nodes[factors], d.Div(d.Scalar(1), d.exp(factors))))
		return f.observe(d, rows, d.exp(factors))
	}))
	top, err := d.climb(ctx, f.starts(p, factors, rows), f.effort(firstClimb, p.unknowns, len(rows)))
	if err != nil {
		return fitted{}, err
	}
	s := f.at(slices.Clip(top.estimate[:len(f.priors)]), mishapRate(nil))
	for i, logFactor := range top.of(factors) {
		noise := cmp.Or(rows[i].knownNoise, s.exp(f.noise.level)/math.Pow(s.warp.Slope(rows[i].anchor), 2))
		rows[i].doubt += noise * max(math.Exp(logFactor)-1, 0)
	}
	return s, nil
}

// starts returns one for each regime, since the density often has a mode for each: surprising
// rows may show the shape of a rough function, or be noise and mishaps on a smooth one.
func (f *robustFit) starts(p preset, factors variable, rows []measurement) []estimate {
	smooth := p.means()
	starts := []estimate{smooth}
	for _, r := range regimes {
		starts = append(starts, p.given(r).means())
	}
	if rough := &starts[len(regimes)]; repeatsExactly(rows) {
		*rough = rough.shifted(f.noise.level, -8).shifted(f.roughness, 3)
	}
	starts = append(starts, f.terms[0].furtherStarts(smooth)...)
	if f.campaigns != nil { // the earlier campaigns may mislead
		contrary := slices.Clone(starts[len(starts)-1])
		contrary.of(f.campaigns.loadings)[0] = -0.5
		starts = append(starts, contrary)
	}
	for i := range factors.size {
		if rows[i].reading == Suspect {
			smooth.of(factors)[i] = min(8, p.priorsOf(factors)[i].upper)
		}
	}
	return starts
}

// repeatsExactly tells whether most replicates have the same value.
func repeatsExactly(rows []measurement) bool {
	lead := 0
	for _, site := range (Data{X: pointsOf(rows)}).sites() {
		for i, row := range site.members[1:] {
			if lead--; rows[row].y == rows[site.members[i]].y {
				lead += 2
			}
		}
	}
	return lead > 0
}

func (f *robustFit) sample(rows []measurement, observe func(d *density) observations) sample {
	s := sample{x: pointsOf(rows), observe: observe, campaigns: f.campaigns.sampledBeside(len(rows))}
	s.blocks = blockLabels(rows)
	if sites := (Data{X: s.x}).sites(); len(sites) < len(rows) {
		s.sites = make([]int, len(rows))
		for i, site := range sites {
			for _, row := range site.members {
				s.sites[row] = i
			}
		}
	}
	return s
}
