package main

import (
	"os"
	"strings"
	"testing"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

// earlyNumber prints 99 before its result, which a job that is cut short must not pass off as one.
const earlyNumber = `echo 99; trap 'exit 0' TERM; echo $SLURM_JOB_ID >>"$0/up"; ` + untilReleased + `echo $1`

// wantRetry checks that a fault leaves the one row pending, and that the row has its own result once mend has run.
func (c cluster) wantRetry(wait func() outcome, message string, mend func()) {
	c.Helper()
	c.awaitMessage("the cluster is at fault")
	c.wantStates("p")
	mend()
	c.release()
	o := wait()
	wantText(c.T, strings.ToLower(o.stderr), strings.ToLower(message), "try 2 of 16 follows in 1s")
	if rows := c.rows(); o.status != 0 || len(rows) != 1 || rows[0][1] != rows[0][0] {
		c.Errorf("got the rows %q and %+v", rows, o)
	}
}

func TestSlurmFaultsLeaveRowsPending(t *testing.T) {
	useCluster(t)

	t.Run("a drained partition", func(t *testing.T) {
		c := newCluster(t)
		reopen := func() { c.slurm("scontrol", "update", "partition=test", "state=up") }
		defer reopen()
		c.slurm("scontrol", "update", "partition=test", "state=drain")
		_, wait := c.start("--budget 1", earlyNumber)
		c.wantRetry(wait, "Unable to allocate resources", reopen)
	})

	t.Run("preemption", func(t *testing.T) {
		c := newCluster(t)
		_, wait := c.start("--budget 1", earlyNumber)
		c.await("up", 1)
		c.slurm("sbatch", "--partition=urgent", "--cpus-per-task=4", "--output=/dev/null", "--job-"+c.name[2:], "--wrap=true")
		c.wantRetry(wait, "DUE TO PREEMPTION", func() {})
	})

	t.Run("a requeued allocation", func(t *testing.T) {
		c := newCluster(t)
		job := c.slurm("sbatch", "--parsable", "--output=/dev/null", "--job-"+c.name[2:], "--wrap=sleep 300")[0]
		testenv.Eventually(t, "the allocation runs", func() bool { return len(c.jobs("RUNNING")) == 1 })
		c.launcher = append(c.launcher, "--jobid="+job)
		process, wait := c.start("--budget 1", earlyNumber)
		c.await("up", 1)
		c.slurm("scontrol", "requeue", job)
		// Slurm holds a requeued job for minutes, so this only sees the first try.
		c.awaitMessage("DUE TO JOB REQUEUE); try 2")
		testenv.Must(t, process.Signal(os.Interrupt))
		wait()
		c.wantStates("p")
	})

	t.Run("a node failure", func(t *testing.T) {
		c := newCluster(t)
		_, wait := c.start("--budget 1", earlyNumber)
		c.await("up", 1)
		c.slurm("scontrol", "update", "node=node1", "state=down", "reason=test")
		// With ReturnToService=2 the node may be back already, which makes this an error.
		resume := func() { c.slurm("sh", "-c", "scontrol update node=node1 state=resume || true") }
		defer resume()
		c.wantRetry(wait, "node failure", resume)
	})

	t.Run("a request that can never be met is no outage", func(t *testing.T) {
		c := newCluster(t)
		c.launcher = append(c.launcher, "--partition=absent")
		_, wait := c.start("--budget 1", earlyNumber)
		wantText(t, wait().stderr, "Invalid partition")
		c.wantStates("f")
	})
}

func TestSlurmInsideAnAllocation(t *testing.T) {
	useCluster(t)
	inAllocation := func(flags, script string, srunOptions ...string) (cluster, outcome) {
		c := newCluster(t)
		c.wrapper, c.launcher = []string{"salloc", "-n4"}, append(c.launcher, srunOptions...)
		_, wait := c.start(flags+" --method random", `echo $1 >>"$0/up"; `+script)
		return c, wait()
	}
	// No experiment ends before all four have begun.
	c, o := inAllocation("--budget 4 --workers 4 --timeout 1m", `until [ $(wc -l <"$0/up") -ge 4 ]; do sleep 0.05; done; echo $1`, "-n1", "--exact")
	if c.wantStates("dddd"); len(c.await("up", 4)) != 4 || strings.Contains(o.stderr, "inside this allocation") {
		t.Errorf("got the starts %q and %+v", c.await("up", 4), o)
	}
	c, o = inAllocation("--budget 1", "echo $1")
	if wantText(t, o.stderr, "starts 4 copies", "srun -n1 --exact"); len(c.await("up", 1)) != 4 {
		t.Errorf("the warning is wrong: the starts are %q", c.await("up", 1))
	}
}

func TestSlurmJobsGetTheirGrace(t *testing.T) {
	useCluster(t)
	const up = `echo up >>"$0/up"; while :; do sleep 0.05; done`

	t.Run("a trap runs to its end", func(t *testing.T) {
		c := newCluster(t)
		c.launcher = append([]string{"sh", "-c", `"$@"; exit`, "sh"}, c.launcher...) // srun need not be the command itself
		process, wait := c.start("--budget 2 --workers 2", `trap 'sleep 1.2; echo saved >>"$0/saved"; exit' TERM; `+up)
		c.await("up", 2)
		testenv.Must(t, process.Signal(os.Interrupt))
		if o := wait(); testenv.Read(t, c.dir+"/saved") != "saved\nsaved\n" {
			t.Errorf("the traps did not finish: %+v", o)
		}
		c.awaitEmptyQueue()
		c.wantStates("pp")
	})

	t.Run("a stubborn job is killed", func(t *testing.T) {
		c := newCluster(t)
		process, wait := c.start("--budget 1", `trap 'echo no >>"$0/asked"' TERM; `+up)
		c.await("up", 1)
		testenv.Must(t, process.Signal(os.Interrupt))
		c.await("asked", 1)
		testenv.Must(t, process.Signal(os.Interrupt))
		wait()
		c.awaitEmptyQueue()
	})
}
