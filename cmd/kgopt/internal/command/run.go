// Package command runs a user's program for one experiment: it fills in the
// arguments, ends the program with all its children when asked, and reads the result.
package command

import (
	"context"
	"fmt"
	"os/exec"
	"runtime"
	"time"
)

const (
	// Grace is the time between asking a command to end and killing it.
	Grace = 5 * time.Second
	// drainTime is how long children may hold the output open after the command exits.
	drainTime = 2 * time.Second
	pollTime  = 20 * time.Millisecond
)

// A Failure is an experiment that ran and gave no result.
type Failure struct{ Reason string }

func (f *Failure) Error() string { return f.Reason }

func failf(format string, args ...any) error {
	return &Failure{printable(fmt.Sprintf(format, args...))}
}

// A Runner runs commands. The zero value has no time limit.
type Runner struct {
	Timeout time.Duration
	// Hurry, once closed, cuts the Grace short.
	Hurry <-chan struct{}
	Guard *Guard
}

// Run starts argv without a shell and returns the last line of its standard
// output that is not blank. The error is a *Failure if the command crashed, timed out or
// printed nothing, and an *Outage if Slurm let it down; it is the context's if that ended the command.
func (r Runner) Run(ctx context.Context, argv []string) (string, error) {
	// Linux sends the parent-death signal when the starting thread exits.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if err := ctx.Err(); err != nil {
		return "", err
	}
	stdout, stderr := &lastLine{}, newComplaints()
	cmd := exec.Command(argv[0], argv[1:]...)
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = stdout, stderr, drainTime
	family, err := start(cmd)
	if err != nil {
		return "", fmt.Errorf("cannot start the command: %w", err)
	}
	defer family.release()
	defer r.Guard.watch(family)()
	exited := make(chan error, 1)
	go func() { exited <- cmd.Wait() }()

	var deadline <-chan time.Time
	if r.Timeout > 0 {
		deadline = time.After(r.Timeout)
	}
	select {
	case err = <-exited:
		r.end(family)
	case <-deadline:
		r.interrupt(family)
		<-exited
		return "", failf("timed out after %v", r.Timeout)
	case <-ctx.Done():
		r.interrupt(family)
		<-exited
		return "", ctx.Err()
	}
	if cmd.ProcessState == nil {
		return "", fmt.Errorf("waiting for the command: %w", err)
	}
	// A shutdown signals the command and us together: that is no failed experiment.
	if wasTerminated(cmd.ProcessState) {
		select {
		case <-ctx.Done():
			return "", ctx.Err()
		case <-time.After(200 * time.Millisecond):
		}
	}
	switch line := stdout.String(); {
	case stderr.lost != "":
		return "", &Outage{printable(stderr.lost)}
	case stderr.refused != "" && !cmd.ProcessState.Success():
		return "", &Outage{printable(stderr.refused)}
	case stderr.cancelled != "": // even if the program caught the signal and exited with 0
		return "", failf("Slurm: %s", stderr.cancelled)
	case !cmd.ProcessState.Success():
		return "", failf("%v%s", cmd.ProcessState, stderr.detail())
	case stdout.tooLong():
		return "", failf("the last line of output exceeds the limit of %d KiB", MaxLine>>10)
	case line == "":
		return "", failf("no output%s", stderr.detail())
	default:
		return line, nil
	}
}

// interrupt ends a command that is still at work, and gives its Slurm jobs the Grace too.
func (r Runner) interrupt(f *family) {
	if !f.signalSteps() {
		r.end(f)
		return
	}
	if f.terminate(); awaitEnd(f, Grace, r.Hurry) {
		return
	}
	// srun must outlive its job even in a hurry: it is what kills the job.
	f.stopSparing()
	f.remindSrun()
	if !awaitEnd(f, drainTime, nil) {
		f.kill()
	}
}

// end stops what is left of a command. It asks first, so that srun can cancel its job.
func (r Runner) end(f *family) {
	if f.terminate() && !awaitEnd(f, Grace, r.Hurry) {
		f.kill()
	}
}

// awaitEnd reports whether a family ends within the limit, and before hurry is closed.
func awaitEnd(f *family, limit time.Duration, hurry <-chan struct{}) bool {
	deadline, reminders := time.After(limit), time.Tick(time.Second)
	for wait := pollTime; f.alive(); wait = min(2*wait, 10*pollTime) {
		select {
		case <-time.After(wait):
		case <-reminders:
			f.remindSrun()
		case <-deadline:
			return false
		case <-hurry:
			return false
		}
	}
	return true
}
