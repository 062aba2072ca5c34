//go:build unix

package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

// holdLog makes the log read-only, and lets the third experiment wait.
const holdLog = `echo $1 >>"$0/up"; case $(wc -l <"$0/up") in *1) chmod a-w "$0/log.csv";; *3) ` + untilReleased + `;; esac; echo $1`

func (b *bench) wantEachResultOnce() {
	b.Helper()
	b.wantStates("ddd")
	for _, row := range b.rows() {
		if row[0] != row[1] {
			b.Errorf("got the row %q", row)
		}
	}
	if left, _ := filepath.Glob(filepath.Join(b.dir, ".log.csv*")); len(left) > 0 {
		b.Errorf("%q are left", left)
	}
}

func TestResultsAreMergedOnceTheLogCanBeWritten(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	_, wait := b.start("--budget 3", holdLog)
	b.await("up", 3)
	b.wantStates("p")
	wantText(t, succeed(t, words("suggest --maximize y --param x=0:1", b.log)...).stderr, "lacks results")

	testenv.Must(t, os.Chmod(b.log, 0o600))
	b.awaitMessage("can be written again") // while the third experiment still runs
	b.wantStates("ddp")
	b.release()
	wantText(t, wait().stderr, "read-only", "the experiments go on")
	b.wantEachResultOnce()
}

func TestResultsAreMergedOnResuming(t *testing.T) {
	t.Parallel()
	b := newBench(t)
	process, wait := b.start("--budget 3", holdLog)
	b.await("up", 3)
	testenv.Must(t, process.Kill())
	wait()
	testenv.Must(t, os.Chmod(b.log, 0o600))

	o := try(t, b.args("--budget 3 --noise-column y2", holdLog)...)
	if b.wantStates("p"); o.status == 0 {
		t.Errorf("with other flags: %+v", o)
	}
	wantText(t, succeed(t, b.args("--budget 3", holdLog)...).stderr, "merged", "2 finished and 1 pending")
	b.wantEachResultOnce()
}

func TestLastingOutageStopsTheRun(t *testing.T) {
	usual := outageWaits
	defer func() { outageWaits = usual }()
	outageWaits = []time.Duration{time.Millisecond, 2 * time.Millisecond}
	b := newBench(t)
	o := try(t, b.args("--budget 9 --workers 2", `echo >>"$0/calls"; echo 1; echo 'srun: error: Node failure on n7' >&2`)...)
	wantText(t, o.stderr, "try 3 of 3 follows in 2ms", "failed one experiment 3 times, last with: Node failure on n7", "resumes")
	if calls := strings.Count(testenv.Read(t, b.dir+"/calls"), "\n"); o.status != 1 || strings.Trim(b.states(), "p") != "" || calls != 3*len(b.rows()) || calls > 6 {
		t.Errorf("%d calls left the rows %q: %+v", calls, b.states(), o)
	}
}
