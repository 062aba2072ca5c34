package definition

import (
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/experiment"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

// The sample is never edited: every release must open it, and understand the same.
const sample = "testdata/v1.kgopt.toml"

func TestTheKeptSampleOpens(t *testing.T) {
	content := testenv.Read(t, sample)
	d, _, err := Parse(sample, []byte(content))
	testenv.Must(t, err)
	r, err := d.Request("data.csv")
	testenv.Must(t, err)
	var specs []string
	for _, p := range r.Params {
		specs = append(specs, p.String())
	}
	const want = `resin=0:80 filler=20:100 rate=0.0001:1:log T (°C)=20:90:5 mesh=1:64:int:log vial=2,5,20 ` +
		`solvent=water,"""dry"" THF" stir=low,high`
	if got := strings.Join(specs, " "); got != want || r.Conditions[0].String() != "stir if solvent=water" {
		t.Errorf("the parameters are %s, with %v", got, r.Conditions)
	}
	goals := []experiment.Goal{
		{Column: "yield", Threshold: new(40.0), NoiseColumn: "yield sd"},
		{Column: "price", Minimize: true, Noise: new(0.0)},
		{Column: "pH", Target: new(7.0)},
	}
	if !reflect.DeepEqual(r.Goals(), goals) || !r.RealAtLow || r.FrontSize != 5 || r.Decimal != ',' || len(r.Limits) != 2 {
		t.Errorf("the request is %+v", r)
	}
	opts, err := d.Options()
	testenv.Must(t, err)
	if limit, _ := d.Run.TimeLimit(); opts.Seed != math.MaxUint64 || opts.Worth != 0.01 || limit != 90*time.Minute {
		t.Errorf("the options are %+v, and the timeout is %v", opts, limit)
	}
	if written, err := d.Format(""); string(written) != content {
		t.Errorf("it is written back as:\n%s\nwith the error %v", written, err)
	}
}

const short = `version = 1
objectives = [{ name = "y", goal = "maximize" }]
params = [
  { name = "dose", type = "real", low = 0, high = 1 },
  { name = "kind", type = "choice", choices = ["a", "b"] },
]
`

func TestOtherWaysToSaveTheFileMeanTheSame(t *testing.T) {
	want, _, err := Parse("f", []byte(short))
	testenv.Must(t, err)
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(short)
	testenv.Must(t, err)
	const headings = "version = 1\n[[objectives]]\nname = 'y'\ngoal = 'maximize'\n" +
		"[[params]]\nname = 'dose'\ntype = 'real'\nlow = 0.0\nhigh = 1e0\n" +
		"[[params]]\nname = 'kind'\ntype = 'choice'\nchoices = ['a', 'b']\n"
	for _, content := range []string{"\ufeff" + short, strings.ReplaceAll(short, "\n", "\r\n"), wide, headings} {
		if got, _, err := Parse("f", []byte(content)); !reflect.DeepEqual(got, want) {
			t.Errorf("%q gives %+v and %v", content, got, err)
		}
	}
	_, _, err = Parse("f", []byte(strings.Replace(headings, "'choice'", "'choise'", 1)))
	if err == nil || !strings.Contains(err.Error(), "line 12: ") {
		t.Errorf("under a heading, the error is %v", err)
	}
}

func TestASlipIsNamedWithItsLine(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{"high", "hihg", `line 4: there is no key "hihg" here; did you mean "high"?`},
		{"params", "Params", `line 3: there is no key "Params" here; did you mean "params"?`},
		{"maximize", "maximise", `line 2: "goal" cannot be "maximise"; did you mean "maximize"?`},
		{`"real"`, `"float"`, `line 4: "type" cannot be "float"`},
		{"low = 0", `low = "0"`, `line 4: "low" needs a finite number`},
		{"low = 0", "low = nan", `line 4: "low" needs a finite number`},
		{"low = 0", "low = 0,5", "line 4, column"},
		{"low = 0", "low = 2", `line 4: `},
		{"low = 0", "log = true, low = 0", `line 4: `},
		{", high = 1", "", `line 4: parameter "dose" needs "low" and "high"`},
		{`"b"]`, `2]`, `line 5: each entry of "choices" needs a text`},
		{`"kind"`, `"dose"`, "line 5: "},
		{"high = 1", `high = 1, when = [{ parent = "knid", values = ["a"] }]`, `did you mean "kind"?`},
		{`"maximize"`, `"target"`, "line 2: objective"},
		{"version = 1", "version = 2\nlater = 1", "line 1: the version is 2"},
		{"version = 1", "", "begins with version = 1"},
		{"", "rules = [\n'dose <= 1',\n'dsoe >= 0']", `line 9: the rule "dsoe >= 0"`},
		{"", "rules = ['dose >= 2']", "line 7: "},
		{"", "rules = 'dose <= 1'", `line 7: "rules" needs a list`},
		{"", "seed = -1", `line 7: "seed" needs a whole number, 0 or more`},
		{"", "seed = 1\nseed = 2", "line 8"},
		{"", "seed = 1\nworth = -1\nplain = true", "line 8: "},
		{"", "fidelity = 'does'", `did you mean "dose"?`},
		{"", "command = ['./simulate']", `line 7: there is no key "command"`},
		{"", "[run]\ncommand = './simulate'", `line 8: there is no key "command"`},
		{"", "[run]\nseed = 1", "it belongs above the first [heading]"},
		{"", "[run]\nbudget = 3\ntimeout = '5'", "line 9: the timeout"},
		{"", "[file]\nencoding = 'elvish'", "line 8: "},
	} {
		content := short + c.new
		if c.old != "" {
			content = strings.Replace(short, c.old, c.new, 1)
		}
		if _, _, err := Parse("f", []byte(content)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: the error is %v, want %s", c.new, err, c.want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(testenv.Read(f, sample)))
	f.Add([]byte(short + "candidates = [{ dose = 1e300, kind = 'a' }]\n[run]\nbudget = 3"))
	f.Add([]byte("version = 1\n[[objectives]]\nname = 'y'\ngoal = 'target'\ntarget = -0.0\n[[params.when]]\na.b = [[1]]"))
	f.Fuzz(func(t *testing.T, content []byte) {
		d, _, err := Parse("f", content)
		if err != nil {
			return
		}
		first, err := d.Format("")
		testenv.Must(t, err)
		again, _, err := Parse("f", first)
		testenv.Must(t, err)
		if second, _ := again.Format(""); string(second) != string(first) {
			t.Errorf("%s\nbecomes\n%s", first, second)
		}
	})
}
