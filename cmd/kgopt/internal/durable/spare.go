package durable

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// A Spare is a file beside a File, for what cannot be put in that one just now.
// It takes its room ahead of need and is written in place, so it serves on a
// full disk too. A crash can tear the part that a write changes.
type Spare struct {
	of   *File
	file *os.File // nil until the first write
}

// Spare returns the file's spare, without touching the disk.
func (f *File) Spare() *Spare { return &Spare{of: f} }

// SparePath returns the place of a file's spare.
func SparePath(name string) string {
	path, err := followLinks(name)
	if err != nil {
		path = name
	}
	return (&File{path: path}).Spare().Path()
}

// Path returns the spare's place.
func (s *Spare) Path() string { return s.of.sibling("unsaved") }

// Write makes data the content, followed by spaces: at least room bytes of them.
// If only the room is lacking, data is on the disk despite the error.
func (s *Spare) Write(data []byte, room int) error {
	if err := s.open(); err != nil {
		return err
	}
	info, err := s.file.Stat()
	if err != nil {
		return err
	}
	padding := bytes.Repeat([]byte(" "), max(room, int(info.Size())-len(data)))
	_, err = s.file.WriteAt(append(bytes.Clone(data), padding...), 0)
	if syncErr := s.file.Sync(); err == nil {
		err = syncErr
	}
	return err
}

func (s *Spare) open() (err error) {
	if s.file != nil {
		return nil
	}
	// Only a file of our own making is written in place: what is there may be another user's, or a link.
	content, err := os.ReadFile(s.Path())
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := s.of.put(s.Path(), bytes.TrimRight(content, " ")); err != nil {
		return err
	}
	if err := syncDir(filepath.Dir(s.Path())); err != nil {
		return err
	}
	s.file, err = os.OpenFile(s.Path(), os.O_WRONLY, 0)
	return err
}

// Close leaves the spare on the disk only if asked to.
func (s *Spare) Close(keep bool) {
	if s.file != nil {
		_ = s.file.Close() // Each write was flushed.
	}
	if !keep {
		_ = os.Remove(s.Path())
	}
}
