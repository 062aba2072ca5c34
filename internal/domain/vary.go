package domain

import (
	"math/rand/v2"
	"slices"

	"github.com/kgopt/kgopt/internal/design"
)

// Vary returns count random final choices and, for each parameter, the same with that
// parameter drawn anew within the rules. Where it cannot change alone, as a share of a
// mixture or one of few ingredients cannot, the others give way as little as they can.
func (d *Domain) Vary(rng *rand.Rand, count int) (base [][]float64, varied [][][]float64) {
	const tries = 8
	whole := d.sampleAllActive(rng, count)
	settled := func(x []float64) []float64 {
		d.Cube.Deactivate(x)
		return x
	}
	for _, x := range whole {
		base = append(base, settled(slices.Clone(x)))
	}
	for param := range d.Params {
		points, own := design.Rows(count, len(d.Owners)), d.coordinates(param)
		for i, x := range points {
			copy(x, whole[i])
			for try := 0; try == 0 || try < tries && !d.givesWay[own[0]] && !d.Cube.MeetsRules(x); try++ {
				copy(x[own[0]:][:len(own)], whole[rng.IntN(count)][own[0]:])
			}
			if !d.Cube.MeetsRules(x) && !(d.givesWay[own[0]] && d.Cube.SnapHolding(x, own...)) {
				copy(x, whole[i])
			}
			settled(x)
		}
		varied = append(varied, points)
	}
	return base, varied
}

// sampleAllActive returns final choices in which an inactive parameter has a value too,
// for when another value of its parent makes it active.
func (d *Domain) sampleAllActive(rng *rand.Rand, count int) [][]float64 {
	box := d.Space(0)
	sample := box.Sample(rng, count, 0)
	box.Restrictions, box.Table = nil, nil
	unconditional := box.Sample(rng, count, 0)
	rng.Shuffle(count, func(i, j int) { unconditional[i], unconditional[j] = unconditional[j], unconditional[i] })
	for i, x := range unconditional {
		allowed := sample[i%len(sample)]
		for at := range x {
			if d.Cube.Active(allowed, at) {
				x[at] = allowed[at]
			}
		}
		for _, at := range d.pinned {
			x[at] = d.Cube.Upper[at]
		}
	}
	return unconditional
}
