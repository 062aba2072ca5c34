package incumbent

import (
	"math"
	"slices"

	"github.com/kgopt/kgopt/internal/engine/scaled"
)

// failureBlur is a variance added to that of the model of failures, whose
// outcomes are ±1. It turns the edge into a slope, from which the search keeps
// some distance.
const failureBlur = 0.1

// nearestTrials returns the squared distances, on the unit cube, from x to the
// nearest failure and to the nearest success.
func (s *State) nearestTrials(x []float64) (toFailure, toSuccess float64) {
	toFailure, toSuccess = math.Inf(1), math.Inf(1)
	if s.Models.Failures == nil {
		return toFailure, 0
	}
	data := s.Models.Failures.Data()
	for i, tried := range data.X {
		if d := s.Space.Separation(x, tried); data.Y[i] > 0 {
			toFailure = min(toFailure, d)
		} else {
			toSuccess = min(toSuccess, d)
		}
	}
	return toFailure, toSuccess
}

// BesideFailure tells whether the trial nearest to x failed.
func (s *State) BesideFailure(x []float64) bool {
	toFailure, toSuccess := s.nearestTrials(x)
	return toFailure < toSuccess
}

// edgeWidth is how near to a failure, on the unit cube, only points that have
// worked are recommended. A Gaussian process blurs the edge of a failing region.
const edgeWidth = 0.25

func (s *State) safe(x []float64, avoid [][]float64) bool {
	toFailure, toSuccess := s.nearestTrials(x)
	return (toSuccess == 0 || toFailure > max(toSuccess, edgeWidth*edgeWidth)) && !s.Space.Contains(avoid, x)
}

// SafestPeak returns the incumbent or, if that is avoided or near a failure, the
// highest of the peaks and the observed points that is safe.
func (s *State) SafestPeak(avoid [][]float64) ([]float64, error) {
	if s.safe(s.Peaks[0], avoid) {
		return slices.Clone(s.Peaks[0]), nil
	}
	points := slices.Concat(s.Peaks, s.Choices.Table)
	if s.Choices.Table == nil {
		points = append(points, s.observed()...)
	}
	heights, err := s.Surface.Heights(0, points)
	for _, i := range scaled.Ranking(heights) {
		if s.safe(points[i], avoid) {
			return slices.Clone(points[i]), err
		}
	}
	return slices.Clone(s.Peaks[0]), err
}
