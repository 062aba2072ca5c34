package gpmodel

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/kgopt/kgopt/internal/guard"
	"github.com/kgopt/kgopt/internal/normal"
	"github.com/kgopt/kgopt/internal/subset"
)

// Limits on a model's size. Memory grows with the square of the number of
// points, and time with its cube.
const (
	MaxPoints     = 5000 // distinct ones: replicates are free
	MaxDimensions = 1000
)

// Data is a set of observations. A point may occur more than once.
type Data struct {
	X [][]float64
	Y []float64
	// NoiseVariances, if not nil, gives the known noise of each observation.
	NoiseVariances []float64
}

func (d Data) check(dim int) error {
	switch {
	case len(d.X) == 0:
		return errors.New("gpmodel: no observations")
	case len(d.Y) != len(d.X) || d.NoiseVariances != nil && len(d.NoiseVariances) != len(d.X):
		return fmt.Errorf("gpmodel: %d points, but %d values and %d noise variances", len(d.X), len(d.Y), len(d.NoiseVariances))
	case dim < 1 || dim > MaxDimensions:
		return fmt.Errorf("gpmodel: %d dimensions, outside the limits of 1 and %d", dim, MaxDimensions)
	}
	for i, y := range d.Y {
		if !guard.Finite(y) {
			return fmt.Errorf("gpmodel: observation %d has value %v", i, y)
		}
	}
	for i, v := range d.NoiseVariances {
		if !guard.Finite(v) || v < 0 {
			return fmt.Errorf("gpmodel: observation %d has noise variance %v", i, v)
		}
	}
	return guard.Points("gpmodel: point", d.X, dim)
}

func (d Data) pick(rows []int) Data {
	picked := Data{X: subset.Pick(d.X, rows), Y: subset.Pick(d.Y, rows)}
	if d.NoiseVariances != nil {
		picked.NoiseVariances = subset.Pick(d.NoiseVariances, rows)
	}
	return picked
}

// site is all observations at one point, which equal one observation of their
// weighted mean with less noise.
type site struct {
	x       []float64
	members []int // indices into the data
}

func checkSize(sites int) error {
	if sites > MaxPoints {
		return fmt.Errorf("gpmodel: more than the limit of %d distinct points", MaxPoints)
	}
	return nil
}

// sites groups replicates, in order of first appearance. Those that differ in any of the labels stay apart.
func (d Data) sites(labels ...[]int) []site {
	sites := make([]site, 0, min(len(d.X), MaxPoints))
	index, firsts := make(map[string]int, cap(sites)), make([]int, len(d.X))
	var key []byte
	for i, x := range d.X {
		key = key[:0]
		for _, v := range x {
			key = binary.LittleEndian.AppendUint64(key, math.Float64bits(v+0)) // -0 + 0 is 0
		}
		for _, of := range labels {
			key = binary.AppendVarint(key, int64(of[i]))
		}
		at, ok := index[string(key)]
		if !ok {
			at = len(sites)
			index[string(key)] = at
			sites = append(sites, site{x: x, members: firsts[i : i : i+1]}) // most have one member
		}
		sites[at].members = append(sites[at].members, i)
	}
	return sites
}

// atSites returns one observation for each site.
func (d Data) atSites(sites []site, common float64) Data {
	n := len(sites)
	merged := Data{make([][]float64, n), make([]float64, n), make([]float64, n)}
	for i, s := range sites {
		merged.X[i] = s.x
		merged.Y[i], merged.NoiseVariances[i] = d.collapse(s, common)
	}
	return merged
}

// collapse returns the site's mean and that mean's noise variance. common is
// the noise variance if the data has none of its own. Observations without
// noise overrule the others, and are averaged if they disagree.
func (d Data) collapse(s site, common float64) (mean, variance float64) {
	least := math.Inf(1)
	for _, i := range s.members {
		least = min(least, d.noise(i, common))
	}
	total := 0.0
	for _, i := range s.members {
		weight := 1.0
		if v := d.noise(i, common); v > least {
			weight = least / v
		}
		if total += weight; weight > 0 {
			mean += (d.Y[i] - mean) * (weight / total)
		}
	}
	return mean, least / total
}

func (d Data) noise(i int, common float64) float64 {
	if d.NoiseVariances != nil {
		return d.NoiseVariances[i]
	}
	return common
}

func (d Data) noises(common float64) []float64 {
	if d.NoiseVariances != nil {
		return d.NoiseVariances
	}
	return slices.Repeat([]float64{common}, len(d.Y))
}

// scatterLogLikelihood is what the site's replicates add to the likelihood of
// their mean. Without noise that is no density, and counts as zero.
func (d Data) scatterLogLikelihood(s site, common float64) float64 {
	mean, variance := d.collapse(s, common)
	if len(s.members) == 1 || variance == 0 {
		return 0
	}
	total := math.Log(variance)/2 + normal.LogSqrt2Pi
	for _, i := range s.members {
		v, r := d.noise(i, common), d.Y[i]-mean
		total -= (r*r/v+math.Log(v))/2 + normal.LogSqrt2Pi
	}
	return total
}
