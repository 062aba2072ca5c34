package command

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"unsafe"

	"golang.org/x/sys/windows"
)

// A family is a job object, which a command's children join by themselves.
// Windows ends its members when the last handle closes, even if we are killed.
type family struct {
	job    windows.Handle
	leader *os.Process
}

func start(cmd *exec.Cmd) (*family, error) {
	job, err := windows.CreateJobObject(nil, nil)
	if err != nil {
		return nil, err
	}
	f := &family{job: job}
	if err := f.adopt(cmd); err != nil {
		f.release()
		return nil, err
	}
	return f, nil
}

func (f *family) adopt(cmd *exec.Cmd) error {
	var limits windows.JOBOBJECT_EXTENDED_LIMIT_INFORMATION
	limits.BasicLimitInformation.LimitFlags = windows.JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
	if _, err := windows.SetInformationJobObject(f.job, windows.JobObjectExtendedLimitInformation,
		uintptr(unsafe.Pointer(&limits)), uint32(unsafe.Sizeof(limits))); err != nil {
		return err
	}
	// In a group of its own, the command does not get the console's Ctrl-C.
	// Suspended, it cannot start a child before it is in the job.
	cmd.SysProcAttr = &syscall.SysProcAttr{CreationFlags: windows.CREATE_NEW_PROCESS_GROUP | windows.CREATE_SUSPENDED}
	if err := routeBatch(cmd); err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	f.leader = cmd.Process
	var assignErr error
	err := cmd.Process.WithHandle(func(handle uintptr) {
		assignErr = windows.AssignProcessToJobObject(f.job, windows.Handle(handle))
	})
	if err = errors.Join(err, assignErr); err == nil {
		err = resume(uint32(cmd.Process.Pid))
	}
	if err != nil {
		f.kill()
		_ = cmd.Wait()
		return fmt.Errorf("putting it in a job object: %w", err)
	}
	return nil
}

// routeBatch starts cmd.exe for a batch file. Windows would too, but with quoting meant for other programs.
func routeBatch(cmd *exec.Cmd) error {
	script, err := exec.LookPath(cmd.Path) // adds the extension
	if err != nil || !isBatch(script) {
		return nil
	}
	system, err := windows.GetSystemDirectory()
	if err != nil {
		return err
	}
	cmd.Path = filepath.Join(system, "cmd.exe")
	cmd.SysProcAttr.CmdLine, err = batchLine(filepath.FromSlash(script), cmd.Args[1:])
	return err
}

// resume lets a suspended process run. Its thread must be looked up, as os/exec closes that handle.
func resume(pid uint32) error {
	threads, err := windows.CreateToolhelp32Snapshot(windows.TH32CS_SNAPTHREAD, 0)
	if err != nil {
		return err
	}
	defer windows.CloseHandle(threads)
	var entry windows.ThreadEntry32
	entry.Size = uint32(unsafe.Sizeof(entry))
	resumed := false
	for err = windows.Thread32First(threads, &entry); err == nil; err = windows.Thread32Next(threads, &entry) {
		if entry.OwnerProcessID != pid {
			continue
		}
		thread, err := windows.OpenThread(windows.THREAD_SUSPEND_RESUME, false, entry.ThreadID)
		if err != nil {
			return err
		}
		_, err = windows.ResumeThread(thread)
		if err = errors.Join(err, windows.CloseHandle(thread)); err != nil {
			return err
		}
		resumed = true
	}
	if resumed {
		return nil
	}
	return err
}

// terminate kills at once: Windows has no request to end that every program understands.
func (f *family) terminate() bool {
	f.kill()
	return false
}

func (f *family) kill() {
	_ = windows.TerminateJobObject(f.job, 1)
	_ = f.leader.Kill()
}

func (f *family) alive() bool { return false }
func (f *family) release()    { _ = windows.CloseHandle(f.job) }

func wasTerminated(*os.ProcessState) bool { return false }
