package main

import (
	"fmt"
	"math"
	"regexp"
	"strings"
	"testing"
)

// blends has two of four ingredients in each row, and leaves the others empty. Heat helps.
var blends = rowsOf("a,b,c,d,T,solvent,y", 16, func(i int, x float64) string {
	shares, cells := [4]float64{}, make([]string, 4)
	first, second := i%4, (i%4+1+i/4%3)%4
	shares[first], shares[second] = 100*x, 100-100*x
	cells[first], cells[second] = fmt.Sprintf("%.0f", shares[first]), fmt.Sprintf("%.0f", shares[second])
	heat := 20 + 7*(i*5%11)
	return fmt.Sprintf("%s,%d.5,%s,%.2f", strings.Join(cells, ","), heat, []string{"THF", "water"}[i/2%2],
		shares[1]/10+shares[2]/12+shares[1]*shares[2]/500+float64(heat)/5)
})

func TestRoundedSuggestionsKeepEveryRule(t *testing.T) {
	t.Parallel()
	empty := newFile(t, "")
	for seed, data := range []string{newFile(t, blends), empty, empty, empty} {
		o := succeed(t, words("suggest --maximize y --format json --count 3 --same t", data, "--seed", fmt.Sprint(seed),
			"--param=a=0:100", "--param=b=0:100", "--param=c=0:100", "--param=d=0:100", "--param=T=20:95",
			"--param=solvent=THF,water", "--at-most", "2 of A, b, c, d", "--require", "a + b + c + d = 100",
			"--require", "T^2 <= 6000", "--require", "b*T <= 5000", "--forbid", "solvent=thf and T>66")...)
		batch := decode[[]item](t, o)
		for _, it := range batch {
			p, used := it.Params, 0
			for _, name := range []string{"a", "b", "c", "d"} {
				if p.Float(name) != 0 {
					used++
				}
			}
			heat, total := p.Float("T"), p.Float("a")+p.Float("b")+p.Float("c")+p.Float("d")
			if used > 2 || math.Abs(total-100) > 1e-9 || heat*heat > 6000 || p.Float("b")*heat > 5000 ||
				p["solvent"] == "THF" && heat > 66 || heat != batch[0].Params.Float("T") {
				t.Errorf("seed %d: %v breaks a rule", seed, p)
			}
		}
		if long := regexp.MustCompile(`"[abcdT]": \d+\.\d{5,}`).FindString(o.stdout); long != "" || len(batch) != 3 {
			t.Errorf("seed %d: %s cannot be typed, among %d suggestions", seed, long, len(batch))
		}
	}
}

func TestAnEmptyIngredientIsZero(t *testing.T) {
	o := succeed(t, words("suggest --maximize y", newFile(t, blends), "--at-most", "2 of a,b,c,d")...)
	wantText(t, o.stderr, "--require 'a + b + c + d = 100'", "--param a=0:")
	if strings.Contains(o.stderr, "left out") {
		t.Errorf("rows are lost: %s", o.stderr)
	}
}

func TestTheReportLeavesOutWhatIsForbidden(t *testing.T) {
	t.Parallel()
	args := words("report --maximize y --out - --worth 0", newFile(t, hill))
	whole, cut := succeed(t, args...).stdout, succeed(t, append(args, "--forbid", "0.61 < x < 0.7")...).stdout
	if a, b := strings.Count(whole, `class="band"`), strings.Count(cut, `class="band"`); a != 1 || b != 2 {
		t.Errorf("the curve has %d pieces, and with the rule %d", a, b)
	}
	upper := func(page string) (x float64) {
		_, leeway, _ := strings.Cut(page, `id="leeway"`)
		fmt.Sscan(regexp.MustCompile(` to ([\d.]+)</strong>`).FindStringSubmatch(leeway)[1], &x)
		return x
	}
	if upper(whole) <= 0.61 || upper(cut) > 0.61 {
		t.Errorf("the good range ends at %v, and with the rule at %v", upper(whole), upper(cut))
	}
}

func TestRulesApplyToCandidatesAndOverrideTheStudyFile(t *testing.T) {
	inFolder(t, map[string]string{
		"data.csv": hill, "pool.csv": "x\n0.1\n0.6\n0.8\n",
	})
	best := func(flags ...string) any {
		return decode[item](t, succeed(t, words("best data.csv --format json", flags...)...)).Params["x"]
	}
	if x := best("--maximize=y", "--candidates=pool.csv", "--forbid=x in (0.6, 0.7)"); x != 0.8 {
		t.Errorf("among the candidates it is %v", x)
	}
	succeed(t, words("init data.csv --maximize y --require x*x<=0.09 --forbid x>0.4")...)
	for flags, want := range map[string]float64{
		"": 0.3, "--require x*x<=0.25": 0.4, "--require x*x<=0.25 --forbid x>0.9": 0.5,
	} {
		if x := best(words(flags)...); !near(x, want, 1e-3) {
			t.Errorf("with %q the best is %v, want %v", flags, x, want)
		}
	}
}
