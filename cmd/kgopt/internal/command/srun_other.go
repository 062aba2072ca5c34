//go:build !linux

package command

// Slurm runs on Linux, so here there is no srun to care for.

func (f *family) signalSteps() bool { return false }
func (f *family) stopSparing()      {}
func (f *family) remindSrun()       {}
