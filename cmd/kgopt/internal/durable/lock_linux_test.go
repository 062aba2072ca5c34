package durable

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/kgopt/kgopt/cmd/kgopt/internal/testenv"
)

// lockUnder locks a file from a thread that prepare has changed, and that ends afterwards.
func lockUnder(t *testing.T, prepare func() error, path string) (f *File, err error) {
	prepared := make(chan error)
	go func() {
		runtime.LockOSThread()
		prepareErr := prepare()
		f, err = Lock(path)
		prepared <- prepareErr
	}()
	testenv.Must(t, <-prepared)
	return f, err
}

// failingFlock has the kernel answer the thread's flock as a mount without locks does.
func failingFlock(errno unix.Errno) func() error {
	return func() error {
		filter := []unix.SockFilter{
			{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS}, // the call's number
			{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: unix.SYS_FLOCK, Jf: 1},
			{Code: unix.BPF_RET | unix.BPF_K, K: unix.SECCOMP_RET_ERRNO | uint32(errno)},
			{Code: unix.BPF_RET | unix.BPF_K, K: unix.SECCOMP_RET_ALLOW},
		}
		if err := unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0); err != nil {
			return err
		}
		program := unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
		if _, _, errno := unix.Syscall(unix.SYS_PRCTL, unix.PR_SET_SECCOMP, unix.SECCOMP_MODE_FILTER, uintptr(unsafe.Pointer(&program))); errno != 0 {
			return errno
		}
		return nil
	}
}

func TestMarkerServesWithoutFlock(t *testing.T) {
	for _, errno := range []unix.Errno{unix.ENOSYS, unix.ENOLCK, unix.EOPNOTSUPP} {
		path := filepath.Join(t.TempDir(), "log.csv")
		f, err := lockUnder(t, failingFlock(errno), path)
		testenv.Must(t, err)
		testenv.Must(t, f.Replace([]byte("one")))
		// Even a writer whose own mount has locks is kept out.
		if _, err := Lock(path); !errors.Is(err, ErrLocked) || !strings.Contains(err.Error(), fmt.Sprint("process ", os.Getpid())) ||
			!strings.Contains(err.Error(), "delete "+f.sibling("owner")) {
			t.Errorf("%v: a second writer got %v", errno, err)
		}
		f.Unlock()
		f, err = lockUnder(t, failingFlock(errno), path)
		testenv.Must(t, err)
		f.Unlock()
	}
}

func TestLockFileOfAnotherUser(t *testing.T) {
	dir := t.TempDir()
	testenv.Must(t, errors.Join(os.Chmod(filepath.Dir(dir), 0o755), os.Chmod(dir, 0o777|os.ModeSticky)))
	path := filepath.Join(dir, "log.csv")
	// Only root can become another user; anyone else is held back by the modes below.
	asNobody := func() error { _ = unix.Setfsuid(65534); return nil }

	first, err := Lock(path)
	testenv.Must(t, err)
	lockFile := first.sibling("lock")
	if info, err := os.Stat(lockFile); err != nil || info.Mode().Perm() != 0o666 {
		t.Errorf("the lock file is not for all: %v, %v", info, err)
	}
	testenv.Must(t, os.Chmod(lockFile, 0o444))
	if _, err := lockUnder(t, asNobody, path); !errors.Is(err, ErrLocked) {
		t.Errorf("while it is held: %v", err)
	}
	first.Unlock()

	testenv.Must(t, os.WriteFile(lockFile, nil, 0))
	if _, err := lockUnder(t, asNobody, path); err == nil || !strings.Contains(err.Error(), "delete that file") {
		t.Errorf("left behind and unreadable: %v", err)
	}
	testenv.Must(t, os.Chmod(lockFile, 0o444))
	second, err := lockUnder(t, asNobody, path)
	testenv.Must(t, err)
	second.Unlock()
}
