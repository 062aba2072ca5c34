//go:build unix

package main

import (
	"encoding/csv"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

// A bench is a folder with a log, in which a shell script is optimized over x.
// The script gets the folder as $0 and x as $1.
type bench struct {
	*testing.T
	dir, log string
	launcher []string // goes before the script
	wrapper  []string // goes before kgopt, when that is a process
	env      []string
}

func newBench(t *testing.T) *bench {
	dir := t.TempDir()
	return &bench{T: t, dir: dir, log: filepath.Join(dir, "log.csv")}
}

const printHill = `awk -v x="$1" 'BEGIN { printf "%.17g\n", 10 - 10 * (x - 0.6)^2 }'`

func (b *bench) args(flags, script string) []string {
	args := words("run --maximize y --param x=0:1 --threads 1 "+flags, "--log", b.log, "--")
	return append(append(args, b.launcher...), "sh", "-c", script, b.dir, "{x}")
}

// rows returns the log below its header, as another CSV reader sees it.
func (b *bench) rows() [][]string {
	b.Helper()
	records, err := csv.NewReader(strings.NewReader(testenv.Read(b, b.log))).ReadAll()
	testenv.Must(b, err)
	return records[min(1, len(records)):]
}

// states returns a letter for each row: done, failed or pending.
func (b *bench) states() (states string) {
	for _, row := range b.rows() {
		switch row[1] {
		case "":
			states += "p"
		case "failed":
			states += "f"
		default:
			states += "d"
		}
	}
	return states
}

func (b *bench) wantStates(want string) {
	b.Helper()
	if got := b.states(); got != want {
		b.Errorf("the rows are %q, want %q:\n%s", got, want, testenv.Read(b, b.log))
	}
}

// await waits until the script has written n words to a file, and returns them.
func (b *bench) await(name string, n int) (lines []string) {
	b.Helper()
	testenv.Eventually(b, "the script writes "+name, func() bool {
		lines = strings.Fields(testenv.Read(b, filepath.Join(b.dir, name)))
		return len(lines) >= n
	})
	return lines
}

// awaitMessage waits until the kgopt that was started has said something.
func (b *bench) awaitMessage(text string) {
	b.Helper()
	testenv.Eventually(b, "kgopt says "+text, func() bool { return strings.Contains(testenv.Read(b, filepath.Join(b.dir, "stderr")), text) })
}

// release lets the scripts go on that wait for the file go.
func (b *bench) release() { testenv.Must(b, os.WriteFile(filepath.Join(b.dir, "go"), nil, 0o600)) }

const untilReleased = `until [ -e "$0/go" ]; do sleep 0.05; done; `

// start runs kgopt as a process. It is killed, if need be, when the test ends.
func (b *bench) start(flags, script string) (process *os.Process, wait func() outcome) {
	argv := slices.Concat(b.wrapper, os.Args[:1], b.args(flags, script))
	cmd := exec.CommandContext(b.Context(), argv[0], argv[1:]...)
	var stdout strings.Builder
	stderr, err := os.Create(filepath.Join(b.dir, "stderr"))
	testenv.Must(b, err)
	defer stderr.Close()
	cmd.Env, cmd.Stdout, cmd.Stderr = append(append(os.Environ(), asMain+"=1"), b.env...), &stdout, stderr
	testenv.Must(b, cmd.Start())
	wait = sync.OnceValue(func() outcome {
		_ = cmd.Wait()
		return outcome{cmd.ProcessState.ExitCode(), stdout.String(), testenv.Read(b, stderr.Name())}
	})
	b.Cleanup(func() { wait() })
	return cmd.Process, wait
}

func TestRunFindsTheTopAndResumes(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	o := succeed(t, b.args("--budget 9 --format json", "echo noise; "+printHill)...)
	if best := decode[item](t, o); math.Abs(best.Params.Float("x")-0.6) > 0.05 {
		t.Errorf("got %s", o.stdout)
	}
	if best := succeed(t, words("best --maximize y --param x=0:1 --format json", b.log)...); best.stdout != o.stdout {
		t.Errorf("run says %s and best says %s", o.stdout, best.stdout)
	}
	succeed(t, b.args("--budget 9", "exit 1")...)
	succeed(t, b.args("--budget 10", printHill)...)
	b.wantStates("dddddddddd")
}

func TestLogNeedsNoFlagsLater(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	script := `mkdir "$0/once" 2>/dev/null && { echo '=oops, "sir"' >&2; exit 3; }; echo "{\"y\": $1, \"cost\": $1, \"sd\": 0.1}"`
	succeed(t, b.args("--budget 5 --constraint cost<=0.9 --noise-column sd --method random", script)...)
	wantText(t, testenv.Read(t, b.log), "x,y,kgopt_failure,cost,sd\n", `,failed,"exit status 3: =oops, ""sir""",,`)
	if best := decode[item](t, succeed(t, words("best --maximize y --format json", b.log)...)); len(best.Params) != 1 {
		t.Errorf("the parameters are %v", best.Params)
	}
	succeed(t, words("suggest --maximize y --append", b.log)...)
	succeed(t, words("report --maximize y --out -", b.log)...)
	b.wantStates("fddddp")
}

func TestArgumentsStayText(t *testing.T) {
	b := newBench(t)
	const choice = `=$(touch a); 'b' {x} *`
	succeed(t, words("run --maximize y --budget 1 --param x=0:1", "--log", b.log, "--param", "a [b]="+choice,
		"--", "sh", "-c", `printf %s "$1" >"$0/got"; echo 1`, b.dir, "<{a [b]}>", "{x}")...)
	if got := testenv.Read(t, filepath.Join(b.dir, "got")); got != "<"+choice+">" || b.rows()[0][1] != "'"+choice {
		t.Errorf("the command got %q and the log %q", got, b.rows())
	}
}

func TestWorkersAreRefilledAsEachFinishes(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	// The first command lasts until the other worker has done all the rest.
	script := `if mkdir "$0/first" 2>/dev/null; then until [ "$(cat "$0/done" | wc -l)" -ge 3 ]; do sleep 0.02; done; else echo >>"$0/done"; fi; echo $1`
	succeed(t, b.args("--budget 4 --workers 2 --timeout 30s", script)...)
	b.wantStates("dddd")
}

func TestHopelessCommandStopsTheRun(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	o := try(t, b.args("--budget 50", "echo forty-two")...)
	if wantText(t, o.stderr, "failed 5 times in a row", "forty-two"); o.status != 1 {
		t.Errorf("status %d", o.status)
	}
	b.wantStates("fffff")

	// Emptied cells are run again, as the message says.
	testenv.Must(t, os.WriteFile(b.log, []byte(strings.ReplaceAll(testenv.Read(t, b.log), ",failed,", ",,")), 0o600))
	succeed(t, b.args("--budget 5", printHill)...)
	if b.wantStates("ddddd"); strings.Contains(testenv.Read(t, b.log), "forty-two") {
		t.Error("the old reasons remain")
	}
}

func TestTimeoutIsAFailedRow(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	o := try(t, b.args("--budget 2 --workers 2 --timeout 50ms", "sleep 300")...)
	if wantText(t, o.stderr, "failed: timed out after 50ms", "no result"); o.status != 1 {
		t.Errorf("status %d", o.status)
	}
	b.wantStates("ff")
}

func TestExhaustedSpaceEndsTheRun(t *testing.T) {
	b := newBench(t)
	o := succeed(t, words("run --maximize y --param n=1:3:int --noise 0 --budget 9 --workers 2", "--log", b.log, "--", "echo", "{n}")...)
	wantText(t, o.stderr, "stopping at 3 of 9")
	b.wantStates("ddd")
}

func TestEditsDuringARunAreKept(t *testing.T) {
	b := newBench(t)
	succeed(t, b.args("--budget 1", `echo 0.5,7, >>"$0/log.csv"; echo 1`)...)
	if rows := b.rows(); len(rows) != 2 || rows[0][1] != "1" || rows[1][1] != "7" {
		t.Errorf("got %q", rows)
	}
}

func TestRunFillsInWhatFollowsFromACandidate(t *testing.T) {
	b := newBench(t)
	flags := words("run --maximize y --method random --candidates testdata/pool-descriptors.csv --log", b.log)
	for _, budget := range []string{"2", "4"} {
		succeed(t, append(flags, "--budget", budget, "--", "sh", "-c", "echo $1", "{ligand}{T}{conc}", "{d1}")...)
	}
	wantText(t, testenv.Read(t, b.log), "ligand,T,conc,d0,d1,")
	for _, row := range b.rows() {
		wantText(t, testenv.Read(t, "testdata/pool-descriptors.csv"), strings.Join(row[:15], ","))
		if len(b.rows()) != 4 || row[4] != row[15] {
			t.Errorf("the log has %v", b.rows())
		}
	}
}

func TestARunFromAStudyFileStopsWhenNothingIsWorthIt(t *testing.T) {
	for _, workers := range []string{"1", "3"} {
		b := newBench(t)
		succeed(t, words("init --maximize y --param x=0:1 --worth 0.05 --budget 40 --workers "+workers, b.log)...)
		args := []string{"run", b.log, "--format", "json", "--", "sh", "-c", printHill, b.dir, "{x}"}
		o := succeed(t, args...)
		wantText(t, o.stderr, "no experiment is worth doing")
		states := b.states()
		x := decode[item](t, o).Params.Float("x")
		if math.Abs(x-0.6) > 0.07 || len(states) > 25 || strings.Trim(states, "d") != "" {
			t.Errorf("it recommends %v after the rows %s", x, states)
		}
		succeed(t, args...)
		b.wantStates(states)
	}
}
