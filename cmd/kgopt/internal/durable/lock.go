package durable

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"strings"
	"syscall"
	"time"

	"github.com/gofrs/flock"
)

// ErrLocked means that another process is writing the file.
var ErrLocked = errors.New("another kgopt is writing to it; wait for that one to finish, or stop it")

// Lock claims a file. The claim is a lock held by the operating system, so it
// ends with the process however that dies. It is on a file alongside, because
// each Replace makes a new one. Where there are no such locks, a marker file serves.
func Lock(name string) (*File, error) {
	f := &File{name: name}
	err := f.claim()
	// A child that a killed writer was just starting shares its lock for an instant.
	for tries := 0; errors.Is(err, ErrLocked) && tries < 4; tries++ {
		time.Sleep(25 * time.Millisecond)
		err = f.claim()
	}
	if err != nil {
		return nil, f.wrap(err)
	}
	return f, nil
}

func (f *File) claim() (err error) {
	if err := checkWritable(f.name); err != nil {
		return err
	}
	if f.path, err = followLinks(f.name); err != nil {
		return err
	}
	marker := f.sibling("owner")
	if _, err := os.Lstat(marker); err == nil { // from a machine whose mount has no locks
		return markedError(marker)
	}
	f.release, err = takeLock(f.sibling("lock"))
	if errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.ENOLCK) {
		f.release, err = placeMarker(marker)
	}
	return err
}

// Unlock gives up the claim.
func (f *File) Unlock() { f.release() }

func takeLock(path string) (release func(), err error) {
	for range 100 {
		if err := createForAll(path); err != nil {
			return nil, fmt.Errorf("taking its lock: %w", err)
		}
		lock, locked, err := tryLock(path)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return nil, err
		} else if !locked {
			break
		}
		// The last holder may have removed the lock file after we opened it.
		held, heldErr := lock.Stat()
		current, currentErr := os.Stat(path)
		if heldErr == nil && currentErr == nil && os.SameFile(held, current) {
			return func() { dropLock(lock) }, nil
		}
		if err := lock.Unlock(); err != nil {
			return nil, err
		}
	}
	return nil, ErrLocked
}

// createForAll makes an empty file, if there is none, that the next user of a shared folder can lock too.
func createForAll(path string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	_ = file.Chmod(0o666) // undoes the umask; FAT and some shares have no modes
	return file.Close()
}

func tryLock(path string) (lock *flock.Flock, locked bool, err error) {
	// NFS grants an exclusive lock only on a file that is open for writing.
	lock = flock.New(path, flock.SetFlag(os.O_RDWR))
	if locked, err = lock.TryLock(); errors.Is(err, fs.ErrPermission) {
		// Other file systems lock another user's file that we can only read.
		lock = flock.New(path, flock.SetFlag(os.O_RDONLY))
		if locked, err = lock.TryLock(); errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EBADF) {
			return nil, false, fmt.Errorf("its lock file %s is another user's; if their kgopt has ended, delete that file", path)
		}
	}
	if err != nil {
		return nil, false, fmt.Errorf("taking its lock: %w", err)
	}
	return lock, locked, nil
}

// dropLock has no errors: a lock file left behind is harmless.
func dropLock(lock *flock.Flock) {
	removed := os.Remove(lock.Path()) == nil
	_ = lock.Unlock()
	if !removed && runtime.GOOS == "windows" { // It does not remove an open file.
		_ = os.Remove(lock.Path())
	}
}

// placeMarker claims a file by creating another. A marker outlives a killed
// process, and only a person can tell that of a process on another machine.
func placeMarker(path string) (release func(), err error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if errors.Is(err, fs.ErrExist) {
		return nil, markedError(path)
	} else if err != nil {
		return nil, fmt.Errorf("taking its lock: %w", err)
	}
	host, _ := os.Hostname()
	// The marker counts even if it stays empty.
	_, _ = fmt.Fprintf(file, "process %d on %s\n", os.Getpid(), host)
	_ = file.Close()
	return func() { _ = os.Remove(path) }, nil
}

func markedError(marker string) error {
	owner, _ := os.ReadFile(marker)
	return fmt.Errorf("%w\nthis file system has no locks, so if that one (%.80s) is gone, delete %s", ErrLocked, cmp.Or(strings.TrimSpace(string(owner)), "unnamed"), marker)
}
