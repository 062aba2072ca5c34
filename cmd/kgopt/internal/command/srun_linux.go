package command

import (
	"context"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"
)

// signalSteps has Slurm send SIGTERM to the steps of the family's sruns, and
// reports whether it reached any. Those sruns are then spared: srun would pass
// on the signal as SIGKILL.
func (f *family) signalSteps() bool {
	members, _ := f.members()
	for _, p := range members {
		if !p.isSrun {
			continue
		}
		if step := runningSteps()[p.pid]; step != "" {
			if _, err := askSlurm("scancel", "--signal=TERM", step); err == nil {
				f.spared[p.pid] = true
			}
		}
	}
	return len(f.spared) > 0
}

// signalUnspared signals members one by one, since an srun shares its group with its parent.
func (f *family) signalUnspared(sig syscall.Signal) (found bool) {
	members, _ := f.members()
	for _, p := range members {
		if !f.isSpared(p) {
			_ = syscall.Kill(p.pid, sig)
		}
	}
	return len(members) > 0
}

// isSpared includes the child that srun forks to clean up after it.
func (f *family) isSpared(p processStat) bool { return f.spared[p.pid] || f.spared[p.parent] }

// remindSrun repeats SIGTERM, which srun overlooks while it submits its job.
// Killing it instead would leave the job queued. Other programs are asked only
// once, so as not to disturb their cleaning up.
func (f *family) remindSrun() {
	members, _ := f.members()
	for _, p := range members {
		if p.isSrun && !f.isSpared(p) {
			_ = syscall.Kill(p.pid, syscall.SIGTERM)
		}
	}
}

// stopSparing ends the grace of the steps.
func (f *family) stopSparing() { clear(f.spared) }

// stepList is shared, so that a thousand workers that stop together ask the controller once.
var stepList struct {
	sync.Mutex
	bySrun map[int]string
	taken  time.Time
}

// runningSteps returns the steps that were started from this host, by the process of their srun.
func runningSteps() map[int]string {
	stepList.Lock()
	defer stepList.Unlock()
	if time.Since(stepList.taken) > time.Second {
		// Without an answer there is no grace, but srun still ends its job.
		listing, _ := askSlurm("scontrol", "--oneliner", "show", "step")
		host, _ := os.Hostname()
		stepList.bySrun, stepList.taken = parseSteps(listing, host, os.Getuid()), time.Now()
	}
	return stepList.bySrun
}

// The user is a number or, in some versions, name(number).
var stepLine = regexp.MustCompile(`(?m)^StepId=(\d[\d_+]*\.[\d+]+) UserId=(?:\S*\()?(\d+)\)? .* SrunHost:Pid=(\S+):(\d+)`)

func parseSteps(listing, host string, user int) map[int]string {
	short := func(name string) string { first, _, _ := strings.Cut(name, "."); return first }
	steps := map[int]string{}
	for _, field := range stepLine.FindAllStringSubmatch(listing, -1) {
		if pid, err := strconv.Atoi(field[4]); err == nil && field[2] == strconv.Itoa(user) && short(field[3]) == short(host) {
			steps[pid] = field[1]
		}
	}
	return steps
}

func askSlurm(program string, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), Grace)
	defer cancel()
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.WaitDelay = drainTime
	out, err := cmd.Output()
	return string(out), err
}
