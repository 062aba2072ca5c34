// Package durable replaces files so that a crash or a full disk leaves either
// the old content or the new, and keeps a second writer out.
package durable

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// A File is the sole right to replace one file, which need not exist yet.
type File struct {
	name    string // as the user gave it
	path    string // with links followed
	release func() // of the claim
}

// Replace makes data the file's content, keeping its permissions, and returns
// once that is on the disk.
func (f *File) Replace(data []byte) error {
	err := checkWritable(f.path)
	if err == nil {
		err = f.put(f.path, data)
	}
	if err != nil {
		return fmt.Errorf("%w (the file is unchanged)", f.wrap(err))
	}
	if err := syncDir(filepath.Dir(f.path)); err != nil {
		return f.wrap(err)
	}
	return nil
}

// put gives target the content data and the file's permissions, in one step.
func (f *File) put(target string, data []byte) error {
	temporary := f.sibling("new")
	_ = os.Remove(temporary) // left by a killed writer, if there at all
	err := writeLike(f.path, temporary, data)
	if err == nil {
		err = rename(temporary, target)
	}
	if err != nil {
		_ = os.Remove(temporary)
	}
	return err
}

// writeLike creates path with the permissions and owner of model, if that exists.
func writeLike(model, path string, data []byte) (err error) {
	mode := fs.FileMode(0o666)
	old, statErr := os.Stat(model)
	if statErr == nil {
		mode = old.Mode().Perm()
	}
	out, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, out.Close()) }()
	if statErr == nil {
		copyOwner(out, old)
		_ = out.Chmod(mode) // undoes the umask; FAT and some shares have no modes
	}
	if _, err := out.Write(data); err != nil {
		return err
	}
	return out.Sync()
}

// checkWritable honours a read-only file, which a rename alone would not.
func checkWritable(path string) error {
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	if !info.Mode().IsRegular() {
		return errors.New("it is not a regular file")
	}
	if info.Mode().Perm()&0o222 == 0 {
		return errors.New("it is read-only")
	}
	probe, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return explain(err)
	}
	return probe.Close()
}

// followLinks is filepath.EvalSymlinks for a path whose target may not exist yet.
func followLinks(path string) (string, error) {
	for range 255 {
		dir, base := filepath.Split(path)
		dir, err := filepath.EvalSymlinks(dir + ".")
		if err != nil {
			return "", err
		}
		path = filepath.Join(dir, base)
		target, err := os.Readlink(path)
		if err != nil {
			return path, nil
		}
		if path = target; !filepath.IsAbs(target) {
			path = dir + string(filepath.Separator) + target
		}
	}
	return "", errors.New("too many links")
}

func (f *File) sibling(suffix string) string {
	return filepath.Join(filepath.Dir(f.path), "."+filepath.Base(f.path)+".kgopt-"+suffix)
}

func (f *File) wrap(err error) error { return fmt.Errorf("cannot write %s: %w", f.name, err) }
