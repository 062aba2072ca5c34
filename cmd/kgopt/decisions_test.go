package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

// ridge peaks at a = 0.6, rises a little with b, and ignores c. Without a signal it is all noise.
func ridge(signal float64) string {
	rng, file := rand.New(rand.NewPCG(1, 2)), "a,b,c,y\n"
	for range 30 {
		a, b, c := float64(rng.IntN(101))/100, float64(rng.IntN(101))/100, float64(rng.IntN(101))/100
		file += fmt.Sprintf("%v,%v,%v,%.3f\n", a, b, c, signal*(b-10*(a-0.6)*(a-0.6))+0.05*rng.NormFloat64())
	}
	return file
}

func TestTheSamePointIsShownWrittenAndPredicted(t *testing.T) {
	inFolder(t, map[string]string{"data.csv": ridge(1), "before.csv": ridge(1)})
	shown := strings.Split(succeed(t, words("suggest data.csv --maximize y --count 3")...).stdout, "\n")[1:]
	items := decode[[]item](t, succeed(t, words("suggest data.csv --maximize y --count 3 --append --format json")...))
	written := strings.Fields(testenv.Read(t, "data.csv"))[31:]
	predicted := decode[[]item](t, succeed(t, words("predict before.csv data.csv --maximize y --format json")...))[30:]
	for i, it := range items {
		want := fmt.Sprint(it.Params["a"], ",", it.Params["b"], ",", it.Params["c"], ",")
		if written[i] != want || strings.Join(words(shown[i])[:3], ",")+"," != want || len(want) > 3*len("0.123,") {
			t.Errorf("%s is shown as %s and written as %s", want, shown[i], written[i])
		}
		if math.Abs(*it.Mean-*predicted[i].Mean) > 1e-9 {
			t.Errorf("%s is suggested with %v and predicted at %v", want, *it.Mean, *predicted[i].Mean)
		}
	}
}

func TestRoundedSuggestionsKeepTheRules(t *testing.T) {
	const space = "--param a=0:60 --param b=10:35.5 --param c=0:100 --param d=0:3 --param r=1e-7:1e-2:log "
	for rules, miss := range map[string]func(a, b, c, d float64) float64{
		"--require a+b+c+d=100":                  func(a, b, c, d float64) float64 { return math.Abs(a + b + c + d - 100) },
		"--require a+b=50 --require b+c+d=70":    func(a, b, c, d float64) float64 { return math.Hypot(a+b-50, b+c+d-70) },
		"--require a+b+c<=12 --require a-2*d>=0": func(a, b, c, d float64) float64 { return max(a+b+c-12, 2*d-a) },
	} {
		o := succeed(t, words("suggest --maximize y --count 25 --format json "+space+rules, newFile(t, ""))...)
		for _, it := range decode[[]item](t, o) {
			p := it.Params
			long := regexp.MustCompile(`[1-9](\.?\d){6}`).MatchString(fmt.Sprint(p))
			if miss(p.Float("a"), p.Float("b"), p.Float("c"), p.Float("d")) > 1e-10 || long || p.Float("b") > 35.5 {
				t.Errorf("%s: suggests %v", rules, p)
			}
		}
	}
}

func TestRoundingMakesNoRepeatAndLeavesCandidatesAlone(t *testing.T) {
	seen := map[any]bool{}
	path := newFile(t, "x,y\n0,1\n5,1\n10,1\n")
	const many = "suggest --maximize y --param x=0:10 --noise 0 --count 120 --format json"
	for _, it := range decode[[]item](t, succeed(t, words(many, path)...)) {
		seen[it.Params["x"]] = true
	}
	if len(seen) != 120 || seen[5.0] {
		t.Errorf("%d suggestions differ", len(seen))
	}
	o := succeed(t, words("suggest --maximize y --param x=0:10 --candidates", newFile(t, "x\n1.23456789\n"), path)...)
	wantText(t, o.stdout, "1.23456789 ")
}

func TestFillingCountsAMixturesFreeDimensions(t *testing.T) {
	const flags = "suggest --maximize y --param a=0:1 --param b=0:1 --param c=0:1 --count 2"
	wantText(t, succeed(t, words(flags, newFile(t, ""))...).stderr, "6 more runs")
	wantText(t, succeed(t, words(flags+" --require a+b+c=1", newFile(t, ""))...).stderr, "4 more runs")
}

func TestPredict(t *testing.T) {
	inFolder(t, map[string]string{
		"data.csv": titration(), "ideas.csv": "note;X\nlow;0,25\nhigh;0,8\nfar;1,5\n",
		"gap.csv":  "x,note\n0.5,a\n,b\n0.7,c\n",
		"word.csv": "x\n0.5\nhalf\n",
	})
	const line = "predict data.csv ideas.csv --param x=0:1 --maximize yield "
	o := succeed(t, words(line+"--constraint pH<=7 --format json")...)
	wantText(t, o.stderr, "bounds are exceeded in row 4")
	items := decode[[]item](t, o)
	if len(items) != 3 || math.Abs(*items[0].Mean-2.5) > 0.05 || *items[1].Low > 8 || *items[1].High < 8 ||
		*items[0].Feasibility < 0.9 || *items[1].Feasibility > 0.1 {
		t.Errorf("it predicts %s", o.stdout)
	}
	wantText(t, succeed(t, words(line+"--constraint pH<=7 --format csv")...).stdout,
		"x,mean,sd,low,high,feasibility\n0.25,")
	wantText(t, succeed(t, words(line+"--minimize pH --format csv")...).stdout,
		"yield_high,pH_mean,pH_sd,pH_low,pH_high\n")
	if table := succeed(t, words(line+"--minimize pH")...).stdout; strings.Count(table, " to ") != 6 {
		t.Errorf("not every prediction has its interval:\n%s", table)
	}
	for file, want := range map[string]string{"gap.csv": "row 3", "word.csv": "row 3", "none.csv": "no file none.csv"} {
		o := try(t, words(strings.Replace(line, "ideas.csv", file, 1))...)
		if wantText(t, o.stderr, want); o.status == 0 {
			t.Errorf("%s is predicted as %s", file, o.stdout)
		}
	}
}

func TestWhatMatters(t *testing.T) {
	path := newFile(t, ridge(1))
	best, _ := bestOf(t, path, "--maximize y")
	if index := best.Importance; index["a"] < 0.8 || index["b"] < 0.03 || index["c"] > 0.03 {
		t.Errorf("the importance is %v", index)
	}
	page := succeed(t, words("report --maximize y --param a=0:1 --param b=0:1 --param c=0:1 --out -", path)...).stdout
	wantText(t, page, `aria-label="b against a"`, `class="cells shade6"`, "<strong>0 to 1</strong>")
	ends := regexp.MustCompile(`<strong>([\d.]+) to ([\d.]+)</strong>`).FindStringSubmatch(page)
	from, _ := strconv.ParseFloat(ends[1], 64)
	to, _ := strconv.ParseFloat(ends[2], 64)
	if from < 0.45 || from > 0.59 || to < 0.61 || to > 0.75 || strings.Count(page, `<circle class="row"`) != 30 {
		t.Errorf("a is as good from %v to %v, or the map lacks rows", from, to)
	}
	front := decode[[]item](t, succeed(t, words("best --maximize y --minimize c --format json", path)...))
	if front[0].Objectives["y"].Importance["a"] < 0.8 || front[0].Objectives["c"].Importance != nil {
		t.Errorf("with several objectives it gives %+v", front[0].Objectives)
	}
}

func TestAModelNoBetterThanTheAverageClaimsNothing(t *testing.T) {
	path := newFile(t, ridge(0))
	best, _ := bestOf(t, path, "--maximize y")
	page := succeed(t, words("report --maximize y --out -", path)...).stdout
	wantText(t, page, "cannot say what matters")
	if best.Importance != nil || strings.Contains(page, "About as good") || strings.Contains(page, `class="cells`) {
		t.Errorf("the importance is %v, or the report has a map or ranges", best.Importance)
	}
}

func TestSuggestSaysWhenToStopAndStillSuggests(t *testing.T) {
	path := newFile(t, ridge(1))
	for worth, stop := range map[string]bool{"1": true, "1e-9": false} {
		o := succeed(t, words("suggest --maximize y --format json --worth "+worth, path)...)
		if strings.Contains(o.stderr, "no experiment is worth doing") != stop || len(decode[[]item](t, o)) != 1 {
			t.Errorf("with a worth of %s it says %s", worth, o.stderr)
		}
	}
	wantText(t, succeed(t, words("report --maximize y --worth 1 --out -", path)...).stdout, "No experiment is worth doing")
}
