package main

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

// inFolder makes the test work in a folder with the files, given by name and content.
func inFolder(t *testing.T, files map[string]string) {
	t.Chdir(t.TempDir())
	for name, content := range files {
		testenv.Must(t, os.MkdirAll(filepath.Dir(name), 0o700))
		testenv.Must(t, os.WriteFile(name, []byte(content), 0o600))
	}
}

// The numbers may differ between processors, so only the words around them are compared.
func TestTheReadmesWalkThrough(t *testing.T) {
	readme := strings.ReplaceAll(testenv.Read(t, "../../README.md"), "\r", "")
	inFolder(t, map[string]string{
		"coffee.csv": testenv.Read(t, "../../examples/coffee.csv"),
		"ideas.csv":  testenv.Read(t, "../../examples/ideas.csv"),
	})
	shape := func(text string) string {
		return strings.Join(strings.Fields(regexp.MustCompile(`\d[\d.]*`).ReplaceAllString(text, "0")), " ")
	}
	var commands []string
	for _, block := range regexp.MustCompile("(?s)```console(\n.*?)```").FindAllStringSubmatch(readme, -1) {
		for _, step := range strings.Split(block[1], "\n$ ")[1:] {
			line, want, _ := strings.Cut(step, "\n")
			args := words(line)
			got := testenv.Read(t, args[len(args)-1]) // for head and tail
			if args[0] == "kgopt" {
				o := succeed(t, args[1:]...)
				got, commands = o.stderr+o.stdout, append(commands, args[1])
			}
			if !strings.Contains(shape(got), shape(want)) {
				t.Errorf("%s prints\n%s\nand the README has\n%s", line, got, want)
			}
		}
	}
	if !slices.Equal(commands, words("init best report predict suggest")) {
		t.Errorf("the walk-through runs %v", commands)
	}
}

func TestTheStudyFileStandsForItsFlags(t *testing.T) {
	inFolder(t, map[string]string{
		"lab/data.csv": "x,n,k,m,y,sd,c,t\n0.1,1,lo,,1,0.1,1,1\n" +
			"0.5,2,hi,0.3,3,0.2,2,2\n0.9,4,hi,0.8,2,0.1,5,4\n0.4,1,lo,,4,0.1,1,1\n",
		"pool.csv": "x,n,k,m\n0.2,4,lo,\n0.3,4,hi,0.5\n0.6,1,lo,\n",
	})
	space := words("--param x=0:1 --param n=1:4:int --param k=lo,hi --ordered k --param m=0:1 --active", "m if k>lo")
	for _, flags := range []string{
		"--maximize y --noise-column sd --constraint c<=3 --require x<=0.8 --seed 5 --method log-ei --plain",
		"--target y=2.5 --minimize c --threshold c=4 --noise c=0.1 --fidelity n --real-at-low --cost t",
		"--minimize y --candidates pool.csv --noise 0",
	} {
		_ = os.Remove("lab/data.kgopt.toml") // absent at first
		all := append(words(flags), space...)
		suggestion := succeed(t, append(words("suggest lab/data.csv --format json"), all...)...).stdout
		best := succeed(t, append(words("best lab/data.csv --format json"), all...)...).stdout
		succeed(t, append(words("init lab/data.csv"), all...)...)
		if succeed(t, words("suggest lab/data.csv --format json")...).stdout != suggestion ||
			succeed(t, words("best lab/data.csv --format json")...).stdout != best {
			t.Errorf("%s: the answers differ with\n%s", flags, testenv.Read(t, "lab/data.kgopt.toml"))
		}
	}
	t.Chdir("lab")
	wantText(t, succeed(t, "best", "data.csv").stderr, "using data.kgopt.toml\n")
}

func TestInitNeverOverwritesUnasked(t *testing.T) {
	inFolder(t, map[string]string{"data.csv": hill, "data.kgopt.toml": "mine"})
	o := try(t, words("init data.csv --maximize y")...)
	if wantText(t, o.stderr, "--force"); o.status != 2 || testenv.Read(t, "data.kgopt.toml") != "mine" {
		t.Errorf("status %d", o.status)
	}
	if try(t, words("init data.csv --maximize z --force")...).status != 2 || testenv.Read(t, "data.kgopt.toml") != "mine" {
		t.Error("a study that cannot work replaced the file")
	}
	succeed(t, words("init data.csv --maximize y --force")...)
	wantText(t, try(t, words("report data.csv --out data.kgopt.toml")...).stderr, "overwrite")
	wantText(t, try(t, words("best data.kgopt.toml")...).stderr, "name the data")
	if entries, _ := os.ReadDir("."); len(entries) != 2 || testenv.Read(t, "data.csv") != hill {
		t.Errorf("the folder holds %v", entries)
	}
}

func TestAFlagOverridesOnlyWhatItNames(t *testing.T) {
	inFolder(t, nil)
	const flags = " new.csv --maximize y --param a=0:100 --param b=0:100 --param c=0:100 --require a+b+c=100"
	succeed(t, words("init"+flags)...)
	saved := testenv.Read(t, "new.kgopt.toml")
	wantText(t, succeed(t, words("suggest"+flags)...).stderr, "using new.kgopt.toml\n")
	totals := map[string]float64{"--param a=0:10": 100, "--require a<=10": 100, "--require c+b+a=10": 10}
	for override, total := range totals {
		o := succeed(t, words("suggest new.csv --count 3 --format json "+override)...)
		wantText(t, o.stderr, "overridden for this call by "+words(override)[0]+"\n")
		for _, it := range decode[[]item](t, o) {
			a := it.Params.Float("a")
			if a > 10 || !(math.Abs(a+it.Params.Float("b")+it.Params.Float("c")-total) < 1e-9) {
				t.Errorf("%s suggests %v", override, it.Params)
			}
		}
	}
	if testenv.Read(t, "new.kgopt.toml") != saved {
		t.Error("a flag changed the study file")
	}
}

func TestAColumnThatTheDataLacksIsFoundInTheStudyFile(t *testing.T) {
	const study = "version = 1\nobjectives = [{ name = 'yield', goal = 'maximize' }]\nconstraints = ['cost <= 3']\n"
	for header, want := range map[string][]string{
		"x,yeild,cost":  {"data.kgopt.toml: line 2", `did you mean "yeild"?`},
		"x,yield,costs": {"data.kgopt.toml: line 3", `did you mean "costs"?`},
	} {
		inFolder(t, map[string]string{"data.csv": header + "\n1,2,3\n", "data.kgopt.toml": study})
		wantText(t, try(t, "best", "data.csv").stderr, want...)
	}
}

func TestInitKeepsWhatWasAssumed(t *testing.T) {
	for file, flags := range map[string]string{
		"twin-columns.csv":     "--maximize yield",
		"conditional.csv":      "--minimize loss",
		"optuna-export.csv":    "--minimize value",
		"ax-summarize.csv":     "--maximize output",
		"headerless.csv":       "--maximize 2",
		"pool-descriptors.csv": "--maximize y --candidates data.csv",
	} {
		t.Run(file, func(t *testing.T) {
			inFolder(t, map[string]string{"data.csv": testenv.Read(t, "testdata/"+file)})
			before := decode[item](t, succeed(t, words("best data.csv --format json "+flags)...))
			succeed(t, words("init data.csv "+flags)...)
			after := decode[item](t, succeed(t, words("best data.csv --format json")...))
			if !reflect.DeepEqual(before.BestObserved, after.BestObserved) || math.Abs(*before.Mean-*after.Mean) > *before.SD {
				t.Errorf("it recommended %+v, and now %+v", before, after)
			}
			if o := succeed(t, words("suggest data.csv --append")...); strings.Contains(o.stderr, "kgopt init") {
				t.Errorf("it still advises init: %s", o.stderr)
			}
		})
	}
}

func TestAppendingWithoutAStudyFileMentionsInit(t *testing.T) {
	wantText(t, succeed(t, words("suggest --maximize y --append", newFile(t, hill))...).stderr, "kgopt init")
}

func TestHelpGroupsTheFlags(t *testing.T) {
	order := regexp.MustCompile(`(?s)\nFlags:\n +--count.*\nThe goal:\n +--maximize.*` +
		`\nThe parameters:\n.*\nThe search:\n.*--threads`)
	if help := succeed(t, "suggest", "--help").stdout; !order.MatchString(help) {
		t.Errorf("the help is:\n%s", help)
	}
}
