// These tests need the private one-node cluster of .ci/slurm, and skip without it. As root on Debian:
//
//	.ci/slurm start
//	KGOPT_REQUIRE=slurm go test ./cmd/kgopt -run Slurm
//	.ci/slurm stop
//
// With slurm_faults_linux_test.go they cover results, cancelled jobs, time-outs, Ctrl-C, kill -9, the time to
// clean up, salloc, a drained partition, preemption, a requeue and a node that is set down. A controller that
// does not answer, a full job table and nodes that cannot start a job are tested only as text, and a limit on
// submitted jobs not at all.

package main

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

// slurmConf is that of .ci/slurm, whose one node has four CPUs. No other cluster is ever used.
const slurmConf = "/run/kgopt-slurm/slurm.conf"

// A cluster is a bench whose commands are Slurm jobs, all of one name.
type cluster struct {
	*bench
	name string
}

func newCluster(t *testing.T) cluster {
	c := cluster{newBench(t), fmt.Sprintf("--name=kgopt-%d", os.Getpid())}
	c.env = []string{"SLURM_CONF=" + slurmConf}
	c.launcher = []string{"srun", "--job-" + c.name[2:]}
	t.Cleanup(func() { c.slurm("scancel", c.name) })
	return c
}

func (c cluster) slurm(args ...string) []string {
	c.Helper()
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Env = append(os.Environ(), c.env...)
	out, err := cmd.CombinedOutput()
	if err != nil {
		c.Fatalf("%q: %v: %s", args, err, out)
	}
	return strings.Fields(string(out))
}

// jobs lists the jobs in the given states.
func (c cluster) jobs(states string) []string {
	return c.slurm("squeue", "--noheader", "--format=%i", c.name, "--states="+states)
}

// fill starts six endless jobs, and waits until four run and two are queued.
// When cancelled they print a number and exit with 0, which must not pass for a result.
func (c cluster) fill(flags string) (*os.Process, func() outcome) {
	process, wait := c.start(flags+" --workers 6 --method random",
		`trap 'echo 99; exit 0' TERM; echo $SLURM_JOB_ID >>"$0/up"; `+untilReleased+`echo $1`)
	c.await("up", 4)
	testenv.Eventually(c, "two jobs are queued", func() bool { return len(c.jobs("PENDING")) == 2 })
	return process, wait
}

func (c cluster) awaitEmptyQueue() {
	testenv.Eventually(c, "no job is left", func() bool { return len(c.jobs("PENDING,RUNNING,COMPLETING")) == 0 })
}

// useCluster skips or fails without the cluster, and otherwise has it alone until the test ends.
func useCluster(t *testing.T) {
	ping := exec.Command("scontrol", "ping")
	ping.Env = append(os.Environ(), "SLURM_CONF="+slurmConf)
	conf, err := os.Open(slurmConf)
	if err != nil || ping.Run() != nil {
		testenv.Missing(t, "slurm", "the test cluster is not up; start it with .ci/slurm")
	}
	t.Cleanup(func() { conf.Close() })
	t.Parallel()
	// These tests count on all four CPUs, so two runs of them take turns.
	testenv.Must(t, syscall.Flock(int(conf.Fd()), syscall.LOCK_EX))
}

func TestSlurm(t *testing.T) {
	useCluster(t)

	t.Run("cancelled jobs are failed rows", func(t *testing.T) {
		c := newCluster(t)
		_, wait := c.fill("--budget 8")
		c.slurm("scancel", c.jobs("PENDING")[0], c.await("up", 1)[0])
		testenv.Eventually(t, "both are logged", func() bool { return strings.Count(c.states(), "f") == 2 })
		c.release()
		if o := wait(); o.status != 0 || strings.Count(c.states(), "d") != 6 {
			t.Errorf("rows %s, %+v", c.states(), o)
		}
		for _, row := range c.rows() {
			if row[1] == "failed" && !strings.Contains(row[2], "srun") && !strings.Contains(row[2], "CANCELLED") || row[1] != "failed" && row[1] != row[0] {
				t.Errorf("got the row %q", row)
			}
		}
	})

	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGKILL} {
		t.Run("no job is left after "+signal.String(), func(t *testing.T) {
			c := newCluster(t)
			process, wait := c.fill("--budget 6")
			testenv.Must(t, process.Signal(signal))
			wait()
			c.awaitEmptyQueue()
			c.wantStates("pppppp")
		})
	}

	t.Run("a time-out cancels the job", func(t *testing.T) {
		c := newCluster(t)
		_, wait := c.start("--budget 5 --workers 5 --timeout 500ms", "sleep 300")
		wantText(t, wait().stderr, "timed out")
		c.awaitEmptyQueue()
		c.wantStates("fffff")
	})
}
