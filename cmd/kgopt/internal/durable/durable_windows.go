package durable

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"golang.org/x/sys/windows"
)

// rename tries for two seconds, since Windows refuses while any reader has the file open.
func rename(from, to string) (err error) {
	for range 40 {
		if err = moveThrough(from, to); err == nil {
			return nil
		}
		time.Sleep(50 * time.Millisecond)
	}
	return explain(&os.LinkError{Op: "rename", Old: from, New: to, Err: err})
}

// moveThrough is os.Rename, but returns only once the move is on the disk.
func moveThrough(from, to string) error {
	source, sourceErr := windows.UTF16PtrFromString(from)
	target, targetErr := windows.UTF16PtrFromString(to)
	if err := errors.Join(sourceErr, targetErr); err != nil {
		return err
	}
	return windows.MoveFileEx(source, target, windows.MOVEFILE_REPLACE_EXISTING|windows.MOVEFILE_WRITE_THROUGH)
}

// explain adds the usual cause of a refusal.
func explain(err error) error {
	if errors.Is(err, windows.ERROR_SHARING_VIOLATION) || errors.Is(err, windows.ERROR_ACCESS_DENIED) {
		return fmt.Errorf("%w; if it is open in Excel or another program, close it there", err)
	}
	return err
}

// syncDir does nothing: rename has written through.
func syncDir(string) error { return nil }

// copyOwner does nothing: a new file inherits the access list of its folder.
func copyOwner(*os.File, fs.FileInfo) {}
