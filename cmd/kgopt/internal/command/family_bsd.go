//go:build unix && !linux

package command

import "syscall"

// A process needs no name here, where none are listed.
type process struct{}

// dieWithParent does nothing: macOS has no parent-death signal.
func dieWithParent(*syscall.SysProcAttr) {}

// groups has no list of processes here, so only the command's own group is signalled.
func (f *family) groups() (groups map[int]bool, listed bool) { return nil, false }

// signalUnspared is never needed: only an srun is spared, and Slurm runs on Linux.
func (f *family) signalUnspared(sig syscall.Signal) bool { return f.signal(sig) }
