package serve

import (
	"cmp"
	"slices"
	"sort"
)

// A progress is a value that a trial reported on its way, as after an epoch.
type progress struct {
	Step  float64 `json:"step"`
	Value float64 `json:"value"`
}

func byStep(a, b progress) int { return cmp.Compare(a.Step, b.Step) }

// A curve is the reports of a trial that succeeded, in order, and its result.
type curve struct {
	reports []progress
	result  float64
}

// A scale converts the reports at one step to results, by the trials that succeeded: a report that equals
// their third best stands for their third best result. So the reports may be of another metric, if the
// same direction is better.
type scale struct{ reports, results []float64 } // both rising

// scaleAt takes each curve's last report up to the step.
func scaleAt(step float64, curves []curve) (s scale) {
	for _, c := range curves {
		if n := sort.Search(len(c.reports), func(i int) bool { return c.reports[i].Step > step }); n > 0 {
			s.reports = append(s.reports, c.reports[n-1].Value)
			s.results = append(s.results, c.result)
		}
	}
	slices.Sort(s.reports)
	slices.Sort(s.results)
	return s
}

// resultFor interpolates between the ranks, and goes straight on beyond them.
func (s scale) resultFor(report float64) float64 {
	if slices.Equal(s.reports, s.results) {
		return report
	}
	last := len(s.reports) - 1
	above, tied := slices.BinarySearch(s.reports, report)
	if tied {
		end := sort.Search(last+1, func(i int) bool { return s.reports[i] > report })
		return s.results[(above+end-1)/2]
	}
	from, to := above-1, above
	if above == 0 || above > last {
		from, to = 0, last
	}
	slope := 1.0
	if s.reports[to] > s.reports[from] && (to == above || s.results[to] > s.results[from]) {
		slope = (s.results[to] - s.results[from]) / (s.reports[to] - s.reports[from])
	}
	nearest := min(above, last)
	return s.results[nearest] + slope*(report-s.reports[nearest])
}
