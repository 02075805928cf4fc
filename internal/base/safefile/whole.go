// Package safefile writes files without costing the user what was there before. A file either appears whole (Write,
// Create) or grows by whole lines (Lines), and what cannot be made again is first moved to a numbered name (Keep,
// SetAside). A name has one writer at a time (Claim), and what can be made again is known by a mark (Seal).
package safefile

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
)

// maxLinks is as many symbolic links as Linux follows.
const maxLinks = 40

// File is written under a temporary name, and takes its own on Commit. Until then an earlier file is untouched.
type File struct {
	*os.File
	path      string // as the user gave it
	target    string // empty for a device or a pipe, which is written directly
	isSettled bool
}

// Create starts a File. It fails at once if the path cannot be written. Defer Discard, and call Commit on success.
func Create(path string) (*File, error) {
	earlier, err := os.Stat(path)
	if err == nil && (!earlier.Mode().IsRegular() || isStream(path)) {
		direct, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
		if err != nil {
			return nil, err
		}
		return &File{File: direct}, nil
	}
	if earlier != nil {
		if err := checkNotReadOnly(path); err != nil {
			return nil, err
		}
	}
	target := followLinks(path)
	name := fmt.Sprintf(".%.100s.%s.partial", filepath.Base(target), strings.ToLower(rand.Text()[:8]))
	temporary, err := os.OpenFile(filepath.Join(filepath.Dir(target), name), os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, naming(path, err)
	}
	if earlier != nil {
		_ = temporary.Chmod(earlier.Mode().Perm()) // some file systems have no permissions
	}
	return &File{File: temporary, path: path, target: target}, nil
}

// isStream recognises names such as /dev/stdout, which must never be moved, even while they lead to a file.
func isStream(path string) bool {
	return strings.HasPrefix(path, "/dev/std") || strings.HasPrefix(path, "/dev/fd/") || strings.HasPrefix(path, "/proc/")
}

func checkNotReadOnly(path string) error {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	return file.Close()
}

// followLinks finds the file that a path leads to, which need not exist, so that a link is written through and stays.
func followLinks(path string) string {
	for range maxLinks {
		next, err := os.Readlink(path)
		if err != nil {
			break
		}
		if folder, err := filepath.EvalSymlinks(filepath.Dir(path)); err == nil && !filepath.IsAbs(next) {
			next = filepath.Join(folder, next)
		}
		path = next
	}
	return path
}

// naming puts the user's name for a file in an error, in place of the temporary one.
func naming(path string, err error) error {
	if cause, ok := errors.AsType[*fs.PathError](err); ok && path != "" {
		return &fs.PathError{Op: cause.Op, Path: path, Err: cause.Err}
	}
	return err
}

func (f *File) Write(data []byte) (int, error) {
	n, err := f.File.Write(data)
	return n, naming(f.target, err)
}

// Commit closes the file and puts it in place. If that fails, the earlier file remains.
func (f *File) Commit() error {
	if f.target != "" && followLinks(f.path) != f.target {
		return f.commitCopy()
	}
	f.isSettled = true
	if f.target == "" {
		return f.Close()
	}
	// Without the Sync, a power cut could leave the new name on an empty file.
	err := errors.Join(f.Sync(), f.Close())
	if err == nil {
		err = os.Rename(f.Name(), f.target)
	}
	if err != nil {
		_ = os.Remove(f.Name())
	}
	return naming(f.target, err)
}

// commitCopy is for a link that has been set aside since Create. What it led to must stay, and may be on another disk.
func (f *File) commitCopy() error {
	defer f.Discard()
	other, err := Create(f.path)
	if err != nil {
		return err
	}
	defer other.Discard()
	if _, err := io.Copy(other, io.NewSectionReader(f, 0, math.MaxInt64)); err != nil {
		return err
	}
	return other.Commit()
}

// Discard closes and removes the file, unless it has been committed.
func (f *File) Discard() {
	if f.isSettled {
		return
	}
	f.isSettled = true
	_ = f.Close()
	if f.target != "" {
		_ = os.Remove(f.Name())
	}
}

// Write replaces a file in one step. It is for what can be made again, such as a plot.
func Write(path string, data []byte) error {
	file, err := Create(path)
	if err != nil {
		return err
	}
	defer file.Discard()
	if _, err := file.Write(data); err != nil {
		return err
	}
	return file.Commit()
}

// CheckWritable says, without changing anything, whether a file could be written later.
func CheckWritable(path string) error {
	earlier, err := os.Stat(path)
	switch {
	case err == nil && (earlier.IsDir() || earlier.Mode().IsRegular()):
		return checkNotReadOnly(path)
	case err == nil:
		return nil // opening a pipe would wait for its reader
	}
	file, err := Create(path)
	if err == nil {
		file.Discard()
	}
	return err
}
