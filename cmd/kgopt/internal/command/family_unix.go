//go:build unix

package command

import (
	"os"
	"os/exec"
	"syscall"
)

// A family is a command and its descendants.
type family struct {
	leader int
	known  map[process]bool // descendants seen so far, where the system lists them
	spared map[int]bool     // sruns whose steps Slurm has asked to end
}

// start gives the command a session of its own. The terminal's Ctrl-C then
// reaches only us, and a password prompt fails instead of hanging.
func start(cmd *exec.Cmd) (*family, error) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	dieWithParent(cmd.SysProcAttr)
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	return newFamily(cmd.Process.Pid), nil
}

func newFamily(leader int) *family { return &family{leader, map[process]bool{}, map[int]bool{}} }

// terminate asks every member to end, and reports whether there was any.
func (f *family) terminate() bool {
	signal := f.signal
	if len(f.spared) > 0 {
		signal = f.signalUnspared
	}
	found := signal(syscall.SIGTERM)
	if found {
		signal(syscall.SIGCONT) // a stopped process cannot act on the request
	}
	return found
}

func (f *family) kill()       { f.signal(syscall.SIGKILL) }
func (f *family) alive() bool { return f.signal(0) }
func (f *family) release()    {}

func (f *family) signal(sig syscall.Signal) (found bool) {
	// Look first: once a parent dies, nothing links its children to us.
	groups, listed := f.groups()
	if !listed {
		groups = map[int]bool{f.leader: true}
	}
	for group := range groups {
		if syscall.Kill(-group, sig) == nil {
			found = true
		}
	}
	return found
}

// wasTerminated reports death by a request to end, seen directly or through a shell.
func wasTerminated(state *os.ProcessState) bool {
	sig := syscall.Signal(state.ExitCode() - 128)
	if status, ok := state.Sys().(syscall.WaitStatus); ok && status.Signaled() {
		sig = status.Signal()
	}
	return sig == syscall.SIGTERM || sig == syscall.SIGINT || sig == syscall.SIGHUP
}
