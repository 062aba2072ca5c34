package serve

import (
	"fmt"
	"math"
	"strings"
	"testing"
)

func TestAScaleKeepsTheRanks(t *testing.T) {
	curves := []curve{
		{[]progress{{1, 50}, {9, 3}}, 3},
		{[]progress{{1, 30}, {9, 4}}, 4},
		{[]progress{{2, 10}, {9, 1}}, 1},
	}
	for _, c := range []struct{ step, report, want float64 }{
		{1, 30, 3}, {1, 40, 3.5}, {1, 70, 5}, {2, 20, 2}, {5, -30, -2}, {math.Inf(1), 77, 77},
	} {
		if got := scaleAt(c.step, curves).resultFor(c.report); math.Abs(got-c.want) > 1e-12 {
			t.Errorf("%v at step %v stands for %v, not %v", c.report, c.step, got, c.want)
		}
	}
}

// stoppedTrials has results for x up to 0.4, and beyond that only reports, which lie on the same parabola but higher.
func stoppedTrials(lowest float64) string {
	var entries []string
	for i := range 21 {
		x := float64(i) / 20
		y := (x - lowest) * (x - lowest)
		ending := `"stopped":true`
		if i%2 == 0 && x <= 0.4 {
			ending = fmt.Sprintf(`"values":{"y":%v}`, y)
			entries = append(entries, fmt.Sprintf(`{"params":{"x":%v},%s,"reports":[{"step":1,"value":%v},{"step":9,"value":%v}]}`, x, ending, y+1, y))
			continue
		}
		entries = append([]string{fmt.Sprintf(`{"params":{"x":%v},%s,"reports":[{"step":1,"value":%v}]}`, x, ending, y+1)}, entries...)
	}
	return "[" + strings.Join(entries, ",") + "]"
}

func TestReportsInformTheSearchAndAreNoResults(t *testing.T) {
	told := stoppedTrials(0.7)
	r := send(t, call("recommend", line, told, ""), call("status", line, told, ""), call("leave_one_out", line, told, ""))
	best := r[0].Result.(object)
	x, y := best["params"].(object)["x"].(float64), best["objectives"].(object)["y"].(object)
	if truth := (x - 0.7) * (x - 0.7); truth > 0.01 || truth < y["low"].(float64) || truth > y["high"].(float64) {
		t.Errorf("the recommendation is %v", best)
	}
	if observed := r[1].Result.(object)["best_observed"]; observed != 20.0 || len(r[2].Result.([]any)) != 5 {
		t.Errorf("the best observed is %v, and the results are %v", observed, r[2].Result)
	}
}

func TestEveryMethodServesAStudyWithStoppedTrials(t *testing.T) {
	target := strings.Replace(line, `"minimize"`, `"target","target":0`, 1)
	listed := strings.Replace(line, `"seed":3`, `"candidates":[{"x":0.33},{"x":0.66}],"constraints":["c<=1"]`, 1)
	for method := range methods {
		for _, study := range []string{line, target, listed} {
			r := send(t, call(method, study, stoppedTrials(0.2), `,"points":[{"x":0.2}],"pending":[{"x":0.33}]`))[0]
			if r.Error != nil || strings.Contains(fmt.Sprint(r.Result), progressName) {
				t.Errorf("%s of %s gives %.200v, %v", method, study, r.Result, r.Error)
			}
		}
	}
}

func TestAStoppedTrialNeedsReportsAndNoResult(t *testing.T) {
	for ending, want := range map[string]string{
		``: `needs "reports"`,
		`,"reports":[{"step":1,"value":1}],"values":{"y":1}`: "no value for the objective",
		`,"reports":[{"step":-1,"value":1}]`:                 "negative",
	} {
		r := send(t, call("status", line, `[{"params":{"x":0},"stopped":true`+ending+"}]", ""))[0]
		if r.Error == nil || !strings.Contains(r.Error.Message, want) {
			t.Errorf("%s gives %v, not %s", ending, r.Error, want)
		}
	}
}
