package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/command"
	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

// asMain makes the test binary act as kgopt, for tests that need a process.
const asMain = "KGOPT_TEST_AS_MAIN"

func TestMain(m *testing.M) {
	command.ServeGuard()
	if os.Getenv(asMain) != "" {
		main()
	}
	os.Exit(m.Run())
}

type outcome struct {
	status         int
	stdout, stderr string
}

// words splits flags at spaces and adds further arguments as they are.
func words(flags string, more ...string) []string { return append(strings.Fields(flags), more...) }

func try(t *testing.T, args ...string) outcome {
	var stdout, stderr strings.Builder
	status := execute(t.Context(), args, &stdout, &stderr)
	return outcome{status, stdout.String(), stderr.String()}
}

func succeed(t *testing.T, args ...string) outcome {
	t.Helper()
	o := try(t, args...)
	if o.status != 0 {
		t.Fatalf("%q exited with %d: %s", args, o.status, o.stderr)
	}
	return o
}

func decode[T any](t *testing.T, o outcome) (v T) {
	t.Helper()
	testenv.Must(t, json.Unmarshal([]byte(o.stdout), &v))
	return v
}

func newFile(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "data.csv")
	testenv.Must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func wantText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in:\n%s", part, text)
		}
	}
}

// hill has its top, 10, at x = 0.6.
const hill = "x,y\n0,6.4\n0.2,8.4\n0.4,9.6\n0.5,9.9\n0.75,9.775\n0.9,9.1\n1,8.4\n"

func TestMisuseNamesTheCause(t *testing.T) {
	t.Chdir(filepath.Dir(newFile(t, hill)))
	const run = "run --log new.csv --maximize y --param x=0:1 "
	for line, want := range map[string]string{
		"":                     "Usage",
		"sugest":               "suggest",
		"suggest --maximize y": "name the CSV file",
		"best data.csv":        "--maximize or --minimize",
		"best data.csv --maximize y --minimize y":                                 "either",
		"best data.csv --maximise y":                                              "--maximise",
		"best data.csv --maximize z":                                              `"x", "y": none is named "z"`,
		"best new.csv --maximize y --param x=0:1":                                 "no file new.csv",
		"best data.csv --maximize y --param x=1:0":                                "lower bound",
		"best data.csv --maximize y --param Y=0:1":                                "two roles",
		"best data.csv --maximize y --param x=0:1 z=0:1":                          "repeat --param",
		"best data.csv --maximize y --ignore q":                                   `"q"`,
		"best data.csv --maximize y --constraint c":                               "COL<=V",
		"best data.csv --maximize y --format xml":                                 "table, csv, json",
		"best data.csv --maximize y --method kg":                                  "one-shot-hybrid",
		"best data.csv --maximize y --device tpu":                                 "cpu, cuda",
		"best data.csv --maximize y --noise NaN":                                  "--noise",
		"best data.csv --maximize y --encoding elvish":                            "elvish",
		"best data.csv --maximize y --candidates pool.csv":                        "pool.csv",
		"best data.csv --target y":                                                "COL=V",
		"best data.csv --target y=7 --maximize y":                                 "one --target",
		"best data.csv --maximize y --noise x=1":                                  "COL=SD",
		"best data.csv --maximize y --minimize x --noise-column sd":               "COL=SDCOL",
		"best data.csv --maximize y --real-at-low":                                "needs --fidelity",
		"best data.csv --maximize y --threshold y=1":                              "several objectives",
		"suggest new.csv --maximize y --minimize z --param x=0:1 --method log-ei": "takes one objective",
		"best data.csv --maximize y --minimize x --threshold z=1":                 `none is named "z"`,
		"best data.csv --maximize y --require x>=2":                               `satisfy "x>=2"`,
		"best data.csv --maximize y --require x*x=1":                              "curved equality",
		"best data.csv --maximize y --require q<=1":                               `none is named "q"`,
		"best data.csv --maximize y --active x":                                   "NAME if PARENT",
		"best data.csv --maximize y --param x=0:1 --ordered x":                    "not a list",
		"best data.csv --maximize y --fidelity q":                                 `none is named "q"`,
		run + "--total-cost 0 -- go {x}":                                          "--total-cost",
		"suggest data.csv --maximize y --count 0":                                 "--count",
		"suggest new.csv --maximize y --append":                                   "--param",
		"report data.csv --maximize y":                                            "--out",
		"report data.csv --maximize y --out ./data.csv":                           "overwrite",
		run + "-- go {x}":                                                         "--budget",
		run + "--budget 1 go":                                                     "after --",
		run + "--budget 1 --timeout 5 -- go {x}":                                  "unit",
		run + "--budget 1 -- ./absent {x}":                                        "absent",
		run + "--budget 1 -- go {X}":                                              "{X}",
		"run --log new.csv --maximize y --budget 1 -- go env GOFLAGS":             "--param",
	} {
		o := try(t, words(line)...)
		if o.status != 2 || o.stdout != "" || !strings.Contains(o.stderr, want) {
			t.Errorf("%s: status %d, output %q, message %q; want 2 and %q", line, o.status, o.stdout, o.stderr, want)
		}
	}
	if entries, _ := os.ReadDir("."); len(entries) != 1 || testenv.Read(t, "data.csv") != hill {
		t.Errorf("misuse changed the folder: %v", entries)
	}
}

func TestBadDataIsNoMisuse(t *testing.T) {
	o := try(t, "best", newFile(t, hill+"0.3,n/a\n"), "--maximize", "y")
	if wantText(t, o.stderr, `row 9, column "y"`); o.status != 1 {
		t.Errorf("status %d", o.status)
	}
}

func TestCompletion(t *testing.T) {
	wantText(t, succeed(t, "completion", "bash").stdout, "__start_kgopt")
	wantText(t, succeed(t, "__complete", "best", newFile(t, hill), "--maximize", "").stdout, "x\ny\n")
	wantText(t, succeed(t, "__complete", "run", "--method", "").stdout, "log-ei\n")
}

func TestVersion(t *testing.T) {
	wantText(t, succeed(t, "--version").stdout, "kgopt version ")
}

func TestManualCoversEveryFlag(t *testing.T) {
	manual := testenv.Read(t, "../../docs/command-line.md")
	for _, name := range []string{"init", "suggest", "best", "predict", "report", "run"} {
		for word := range strings.FieldsSeq(succeed(t, name, "--help").stdout) {
			if word = strings.Trim(word, "[],."); strings.HasPrefix(word, "--") && !strings.Contains(manual, word) {
				t.Errorf("docs/command-line.md lacks %s", word)
			}
		}
	}
}
