package main

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

// rowsOf returns a header and n rows, in which x spreads over the unit interval in no order.
func rowsOf(header string, n int, row func(i int, x float64) string) string {
	lines := []string{header}
	for i := range n {
		lines = append(lines, row(i, math.Round(100*math.Mod(0.05+0.618*float64(i), 1))/100))
	}
	return strings.Join(lines, "\n") + "\n"
}

func peak(x, at float64) float64 { return 10 - 10*(x-at)*(x-at) }

// oldHill is hill on another scale, with bookkeeping, a failure and a row that never ended.
var oldHill = rowsOf("id,x,y,notes", 14, func(i int, x float64) string {
	return fmt.Sprintf("%d,%v,%.2f,", i+1, x, 30*peak(x, 0.6)+100)
}) + "15,0.33,failed,spilt\n16,0.44,,\n"

func near(got any, want, tolerance float64) bool {
	x, isNumber := got.(float64)
	return isNumber && math.Abs(x-want) <= tolerance
}

func TestAStudyStartsFromAnEarlierFileAlone(t *testing.T) {
	reversed := rowsOf("X;Y", 14, func(_ int, x float64) string {
		return strings.ReplaceAll(fmt.Sprintf("%v;%.2f", x, -peak(x, 0.6)), ".", ",")
	})
	inFolder(t, map[string]string{
		"old.csv": oldHill, "reversed.csv": reversed, "header.csv": "x,y,notes\n", "hill.csv": hill,
	})
	for _, data := range []string{"new.csv", "header.csv"} {
		o := succeed(t, words("suggest --maximize y --earlier old.csv --append --format json", data)...)
		wantText(t, o.stderr, "assuming --param x=0.05:0.99\n", "15 rows of earlier campaigns guide the start")
		if first := decode[[]item](t, o)[0]; !near(first.Params["x"], 0.6, 0.1) || first.Mean != nil {
			t.Errorf("%s: the first suggestion is %s", data, o.stdout)
		}
		// One row of its own does not shrink the range to a point.
		wantText(t, succeed(t, words("suggest --maximize y --earlier old.csv", data)...).stderr, "x=0.05:0.99\n")
	}
	wantText(t, try(t, words("best new.csv --maximize y --earlier old.csv")...).stderr, "no result of its own yet")

	const both = " hill.csv --maximize y --earlier old.csv --earlier reversed.csv --earlier ./old.csv "
	o := succeed(t, words("best"+both+"--format json")...)
	best := decode[item](t, o)
	if len(best.Trust) != 2 || best.Trust["old.csv"] < 0.7 || best.Trust["reversed.csv"] > 0 ||
		best.BestObserved.Value != 9.9 {
		t.Errorf("the answer is %s", o.stdout)
	}
	wantText(t, o.stderr, `"old.csv" is followed closely: after 7 results`)
	wantText(t, succeed(t, words("report"+both+"--out -")...).stdout, "<h2>Earlier campaigns</h2>", "reversed.csv")
}

func TestAnEarlierFileMayDifferFromTheStudy(t *testing.T) {
	inFolder(t, map[string]string{
		"a/old.csv": "x,n,kind,y\n-3,2.5,gone,1\n0.5,,u,4\n9,7,V,2\n0.2,3,u,3\n",
		"b/old.csv": "x,extra,z,c\n0.1,5,1,\n0.5,6,2,1\n0.9,7,4,3\n",
	})
	o := succeed(t, words("suggest new.csv --maximize y --minimize z --constraint c<=2 --cost t --noise-column y=sd "+
		"--param x=0:1 --param n=1:4:int --param kind=u,v --earlier a/old.csv --earlier b/old.csv --count 2")...)
	wantText(t, o.stderr, `a/old.csv: it has no column "z", "c", and`,
		`b/old.csv: it has no column "n", "kind", "y", and`, "7 rows of earlier campaigns")
}

func TestTheAnswerIsForTheContext(t *testing.T) {
	// The top moves with the humidity, and with the date.
	humid := rowsOf("date,x,humidity,y", 24, func(i int, x float64) string {
		return fmt.Sprintf("%d/05/2024,%v,%d,%.3f", 1+i/4*5, x, 20+i/4*10, peak(x, 0.2+float64(i/4)/10))
	})
	inFolder(t, map[string]string{
		"lab.csv": humid, "ideas.csv": "x,humidity\n0.3,30\n0.3,\n", "pool.csv": "x\n0.3\n0.65\n",
	})
	for context, top := range map[string]float64{
		"--context humidity=35": 0.35, "--context Humidity=65": 0.65,
		"--ignore humidity --context date=2024-05-21": 0.6,
		"--context humidity=65 --candidates pool.csv": 0.65,
	} {
		o := succeed(t, words("best lab.csv --maximize y --format json "+context)...)
		if best := decode[item](t, o); !near(best.Params["x"], top, 0.04) || len(best.Importance) > 1 {
			t.Errorf("%s: the answer is %s", context, o.stdout)
		}
	}
	o := succeed(t, words("predict lab.csv ideas.csv --maximize y --context humidity=70 --format json")...)
	if p := decode[[]item](t, o); !near(*p[0].Mean, 10, 0.2) || !near(*p[1].Mean, peak(0.3, 0.7), 0.2) {
		t.Errorf("the predictions are %s", o.stdout)
	}
	o = succeed(t, words("suggest lab.csv --maximize y --append "+
		"--context humidity=72.125 --context date=2024-06-01")...)
	wantText(t, o.stdout, "2024-06-01", "72.125")
	if added := strings.TrimPrefix(testenv.Read(t, "lab.csv"), humid); !strings.HasPrefix(added, "2024-06-01,") ||
		!strings.HasSuffix(added, ",72.125,\n") {
		t.Errorf("the new row is %q", added)
	}
}

func TestRowsOfAnotherChoiceAreAnEarlierCampaign(t *testing.T) {
	rows := rowsOf("substrate,x,y", 19, func(i int, x float64) string {
		if i < 14 {
			return fmt.Sprintf("old,%v,%.2f", x, 30*peak(x, 0.6))
		}
		return fmt.Sprintf("New,%v,%.2f", x, peak(x, 0.6))
	})
	inFolder(t, map[string]string{
		"lab.csv": rows, "ideas.csv": "x,substrate\n0.3,old\n", "pool.csv": "x,substrate\n0.6,old\n0.4,new\n",
	})
	const flags = " --maximize y --context substrate=new "
	o := succeed(t, words("best lab.csv"+flags+"--format json")...)
	if best := decode[item](t, o); best.Params["substrate"] != "New" || best.Trust["substrate=old"] < 0.7 ||
		best.BestObserved.Value > 10 || !near(*best.Mean, 10, 0.3) {
		t.Errorf("the answer is %s", o.stdout)
	}
	page := succeed(t, words("report lab.csv"+flags+"--out -")...).stdout
	wantText(t, page, "5 measured, 0 failed, 0 pending, 14 in earlier", "of 5</strong>")
	if foreignMarkup.MatchString(page) {
		t.Errorf("the page holds %q", foreignMarkup.FindString(page))
	}
	wantText(t, try(t, words("predict lab.csv ideas.csv"+flags)...).stderr, "row 2 is of another context")
	wantText(t, succeed(t, words("best lab.csv"+flags+"--candidates pool.csv --format csv")...).stdout, "\n0.4,New,")
	wantText(t, succeed(t, words("suggest lab.csv --maximize y --context substrate=third")...).stderr,
		"no result for substrate=third yet, so 19 rows")
}

func TestEachBlocksShiftIsTakenOut(t *testing.T) {
	shifts := map[string]float64{"mon": -3, "Tue": 0, "3": 3}
	rows := rowsOf("x,day,y", 18, func(i int, x float64) string {
		day := []string{"mon", "Tue", "3", "Mon.", "tue", "3.0"}[i%6]
		return fmt.Sprintf("%v,%s,%.2f", x, day, peak(x, 0.6)+[]float64{-3, 0, 3}[i%3])
	})
	inFolder(t, map[string]string{
		"lab.csv": rows,
	})
	o := succeed(t, words("best lab.csv --maximize y --block day --format json")...)
	best := decode[item](t, o)
	for day, shift := range shifts {
		if len(best.Shifts["day"]) != 3 || !near(best.Shifts["day"][day], shift, 0.3) ||
			!near(best.Params["x"], 0.6, 0.03) {
			t.Fatalf("the answer is %s", o.stdout)
		}
	}
	wantText(t, o.stderr, `shifts of "y" by "day"`, `"mon" -3.0`, `"3" +3.0`)
	wantText(t, succeed(t, words("report lab.csv --maximize y --block day --out -")...).stdout,
		`<th scope="row">mon</th><td>6</td><td><strong>-3.0`)
	succeed(t, words("suggest lab.csv --maximize y --block day=TUE --append")...)
	wantText(t, strings.TrimPrefix(testenv.Read(t, "lab.csv"), rows), ",Tue,\n")
	succeed(t, words("suggest new.csv --maximize y --param x=0:1 --block day=mon --block plate --append")...)
	wantText(t, testenv.Read(t, "new.csv"), "x,day,plate,y\n0.5,mon,,\n")
}

// ligands has L0 to L9, whose size is their number, as a program for descriptors would write them.
var ligands = rowsOf(",name,smiles,size,constant,flag,broken,empty", 10, func(i int, _ float64) string {
	broken := map[bool]string{true: "division by zero", false: fmt.Sprint(i * i)}[i == 2]
	return fmt.Sprintf("%d,L%d,CP%d,%d,1,False,%s,", i, i, i, i, broken)
})

var screened = rowsOf("ligand,y", 8, func(i int, _ float64) string {
	size := []int{0, 1, 2, 3, 5, 7, 8, 9}[i]
	return fmt.Sprintf("l%d,%.2f", size, peak(float64(size)/10, 0.6))
})

func TestDescriptorsPredictAnUntriedChoice(t *testing.T) {
	inFolder(t, map[string]string{
		"lab.csv": screened, "ligands.csv": ligands, "ideas.csv": "ligand\nL6\nL4\nL1\n",
	})
	const flags = " --maximize y --descriptors ligand=ligands.csv "
	o := succeed(t, words("predict lab.csv ideas.csv"+flags+"--format json")...)
	if p := decode[[]item](t, o); !(*p[0].Mean > *p[1].Mean && *p[1].Mean > *p[2].Mean) || !near(*p[0].Mean, 10, 0.4) {
		t.Errorf("the predictions are %s", o.stdout)
	}
	wantText(t, o.stderr, "2 choices of", `no numbers: "smiles"`, `row 4, column "broken": "division by zero"`)
	// A list limits the choices, and without one the table gives them all.
	listed := succeed(t, words("suggest new.csv"+flags+"--param ligand=L3,L4 --noise 0 --count 5")...)
	wantText(t, listed.stderr, "only 2 of the 5")
	wantText(t, succeed(t, words("suggest new.csv"+flags+"--param x=0:1")...).stderr, "10 choices of")
}

func TestTheStudyFileKeepsWhatIsKnown(t *testing.T) {
	rows := rowsOf("x,ligand,day,room,y", 12, func(i int, x float64) string {
		return fmt.Sprintf("%v,L%d,%d,%s,%.2f", x, i%4, i%3, []string{"a", "b"}[i/7], peak(x, 0.6)+float64(i%3))
	})
	inFolder(t, map[string]string{
		"study/lab.csv": rows, "old.csv": oldHill, "study/tables/ligands.csv": ligands,
	})
	flags := words("--maximize y --context room=b --block day --earlier old.csv --descriptors "+
		"ligand=study/tables/ligands.csv --same x --forbid", "room=b and ligand in (l1, L9)")
	given := succeed(t, append(words("suggest study/lab.csv --count 2"), flags...)...)
	succeed(t, append(words("init study/lab.csv"), flags...)...)
	wantText(t, testenv.Read(t, "study/lab.kgopt.toml"), `earlier = ["../old.csv"]`, `"ligand" = "tables/ligands.csv"`,
		`context = { "room" = "b" }`, `blocks = ["day"]`, `same = ["x"]`,
		`forbidden = ["room=b and ligand in (L1, L9)"]`)
	t.Chdir("study")
	// The parameters' order is now the study file's, so the search may differ. What is known does not.
	saved := succeed(t, words("suggest lab.csv --count 2 --earlier ../old.csv --block day=2")...)
	if strings.Contains(saved.stderr, "overridden") || strings.Count(saved.stderr, "trust") != 2 ||
		strings.Count(given.stderr, "trust") != 2 || !strings.Contains(saved.stderr, "shifts of") {
		t.Errorf("with flags:\n%s\nwith the file:\n%s", given.stderr, saved.stderr)
	}
	moved := succeed(t, words("best lab.csv --context Room=a --ignore day --format json")...)
	if best := decode[item](t, moved); best.Params["room"] != "a" || best.Shifts != nil {
		t.Errorf("overridden, the answer is %s", moved.stdout)
	}
	wantText(t, try(t, words("report lab.csv --out ../old.csv")...).stderr, "would overwrite")
}

func TestMistakesAboutWhatIsKnownAreNamed(t *testing.T) {
	inFolder(t, map[string]string{
		"data.csv": hill, "old.csv": oldHill, "lab.csv": screened, "ligands.csv": ligands,
		"other.csv": "q,y\n1,2\n", "blank.csv": "x,y\n0.1,\n0.2,failed\n", "slip.csv": "x,y\n0.1,2\n0.2,n/a\n",
		"few.csv": "ligand,size\nL0,1\nL1,2\n", "twice.csv": ligands + "10,L1,CP,5,1,False,1,\n",
		"words.csv": rowsOf("ligand,smiles", 10, func(i int, _ float64) string { return fmt.Sprintf("L%d,CP", i) }),
		"dated.csv": "x,date,y\n0.1,01/02/2024,1\n0.2,03/02/2024,2\n",
	})
	for line, want := range map[string]string{
		"data.csv --context x":                           "COL=VALUE",
		"data.csv --context humidity=60":                 `none is named "humidity"`,
		"data.csv --context humidity=60,5":               "decimal point",
		"data.csv --context date=01/02/2024":             "2024-05-06",
		"data.csv --param x=0:1 --context x=0.5":         "nothing is left to choose",
		"data.csv --param x=0:1 --context x=wet":         `"wet" is not a number`,
		"data.csv --context y=1":                         "two roles",
		"dated.csv --context date=today":                 "could be 2024-02-01 or 2024-01-02",
		"data.csv --block day":                           `none is named "day"`,
		"data.csv --block day=":                          "COL=NAME",
		"data.csv --param x=0:1 --block X":               "two roles",
		"data.csv --earlier absent.csv":                  "--earlier: there is no file absent.csv",
		"data.csv --earlier ./data.csv":                  "own file",
		"data.csv --earlier ligands.csv":                 `none is named "y"`,
		"data.csv --earlier other.csv":                   `none of the parameters "x"`,
		"data.csv --earlier blank.csv":                   "blank.csv has no result",
		"data.csv --earlier slip.csv":                    `slip.csv: row 3, column "y"`,
		"data.csv --earlier old.csv --plain":             "plain",
		"lab.csv --descriptors ligands.csv":              "NAME=FILE",
		"lab.csv --descriptors base=ligands.csv":         `none is named "base"`,
		"lab.csv --descriptors ligand=few.csv":           `few.csv has no row for "l2"`,
		"lab.csv --descriptors ligand=twice.csv":         "other descriptors in row 3",
		"lab.csv --descriptors ligand=words.csv":         "no column of numbers",
		"data.csv --param x=0:1 --descriptors x=few.csv": "choices without an order",
		"data.csv --forbid q>1":                          `none is named "q"`,
		"data.csv --forbid x>=0":                         "x>=0",
		"lab.csv --forbid ligand=L77":                    `"L77" is not one of`,
		"data.csv --at-most x":                           "3 of a,b",
		"data.csv --same q":                              `none is named "q"`,
	} {
		if o := try(t, words("suggest --maximize y "+line)...); o.status == 0 || !strings.Contains(o.stderr, want) {
			t.Errorf("%s: status %d, message %q; want %q", line, o.status, o.stderr, want)
		}
	}
}
