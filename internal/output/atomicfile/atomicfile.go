// Package atomicfile writes files so that a failure, a full disk or a kill
// never damages what was there before.
package atomicfile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/oedbench/oedbench/internal/fault"
)

// Write replaces the file at path with what write produces, or leaves it as it
// was. The output goes through a buffer to a temporary file in the same folder,
// which is synced and then renamed.
//
// A new file gets the permissions that the umask allows. An existing file keeps
// its mode, and is refused if it is read-only. Symbolic links are followed.
// Devices, FIFOs and descriptors such as /dev/stdout are written directly, so
// a failure can leave partial output in them.
func Write(path string, write func(io.Writer) error) error {
	t, err := locate(path)
	switch {
	case err != nil:
	case t.direct:
		err = t.stream(write)
	default:
		err = t.replace(write)
	}
	return describe(path, err)
}

// Check reports whether [Write] could write path now, and leaves nothing
// behind. It does not open a direct target, as that would end the input of a
// FIFO's reader.
func Check(path string) error {
	t, err := locate(path)
	if err != nil || t.direct {
		return describe(path, err)
	}
	temp, err := t.createTemp()
	if err == nil {
		err = discard(temp)
	}
	return describe(path, err)
}

func describe(path string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("can't write %q: %w", path, err)
}

func (t target) replace(write func(io.Writer) error) error {
	temp, err := t.createTemp()
	if err != nil {
		return err
	}
	renamed := false
	defer func() {
		if !renamed { // after an error or a panic
			_ = discard(temp)
		}
	}()
	if t.existing != nil {
		// This restores what the umask removed. Some file systems have no modes.
		_ = temp.Chmod(t.existing.Mode())
	}
	if err := writeBuffered(temp, write); err != nil {
		return err
	}
	if err := temp.Sync(); err != nil {
		return fault.WithoutPath(err)
	}
	if err := temp.Close(); err != nil {
		return fault.WithoutPath(err)
	}
	if err := os.Rename(temp.Name(), t.path); err != nil {
		return fault.WithoutPath(err)
	}
	renamed = true
	t.syncFolder()
	return nil
}

// stream writes to a target that can't be replaced.
func (t target) stream(write func(io.Writer) error) error {
	// Opening a standard stream again would give it a second file offset.
	for _, standard := range []*os.File{os.Stdout, os.Stderr} {
		if info, err := standard.Stat(); err == nil && os.SameFile(info, t.existing) {
			return writeBuffered(standard, write)
		}
	}
	flags := os.O_WRONLY
	if t.existing.Mode().IsRegular() {
		flags |= os.O_APPEND
	}
	f, err := os.OpenFile(t.path, flags, 0)
	if err != nil {
		return fault.WithoutPath(err)
	}
	if err := writeBuffered(f, write); err != nil {
		_ = f.Close()
		return err
	}
	return fault.WithoutPath(f.Close())
}

// createTemp does not use os.CreateTemp, whose mode 0600 disregards the umask.
func (t target) createTemp() (*os.File, error) {
	mode := fs.FileMode(0o666)
	if t.existing != nil {
		mode = t.existing.Mode().Perm()
	}
	folder, _ := filepath.Split(t.path)
	f, err := os.OpenFile(folder+".oedbench-"+rand.Text()+".tmp", os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("its folder is missing: %w", fault.WithoutPath(err))
	}
	return f, fault.WithoutPath(err)
}

func discard(temp *os.File) error {
	_ = temp.Close()
	return fault.WithoutPath(os.Remove(temp.Name()))
}

// syncFolder makes the rename durable, on systems that can sync a folder.
func (t target) syncFolder() {
	folder, _ := filepath.Split(t.path)
	if f, err := os.Open(folder + "."); err == nil {
		_ = f.Sync()
		_ = f.Close()
	}
}

func writeBuffered(f *os.File, write func(io.Writer) error) error {
	w := bufio.NewWriterSize(unnamed{f}, 1<<16)
	if err := write(w); err != nil {
		return err
	}
	return w.Flush()
}

// unnamed keeps a file's name out of its write errors.
type unnamed struct{ f *os.File }

func (u unnamed) Write(b []byte) (int, error) {
	n, err := u.f.Write(b)
	return n, fault.WithoutPath(err)
}

const maxLinks = 255

// target is what a path leads to.
type target struct {
	path     string
	existing fs.FileInfo // nil if nothing is there yet
	direct   bool        // to be written in place, and never replaced
}

func locate(path string) (target, error) {
	if path == "" {
		return target{}, errors.New("the file name is empty")
	}
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		info = nil
	case err != nil:
		return target{}, fault.WithoutPath(err)
	case info.IsDir():
		return target{}, errors.New("it is a folder")
	case !info.Mode().IsRegular():
		return target{path, info, true}, nil
	}
	if path, err = followLinks(path); err != nil {
		return target{}, err
	}
	if info == nil {
		return target{path: path}, nil
	}
	if isDescriptor(path) {
		return target{path, info, true}, nil
	}
	// A rename would get round the file's own write protection.
	f, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return target{}, fault.WithoutPath(err)
	}
	return target{path: path, existing: info}, fault.WithoutPath(f.Close())
}

// followLinks follows symbolic links in the last element of path, as far as a
// descriptor or a name that need not exist. It never cleans a path, since ".."
// after a linked folder can't be resolved from the text.
func followLinks(path string) (string, error) {
	for range maxLinks {
		link, err := os.Readlink(path)
		if err != nil || isDescriptor(path) {
			return path, nil
		}
		if !filepath.IsAbs(link) {
			folder, _ := filepath.Split(path)
			link = folder + link
		}
		path = link
	}
	return "", errors.New("too many levels of symbolic links")
}

// isDescriptor reports whether path names an open file descriptor, as
// /dev/stdout does even when the shell has redirected it to a regular file.
func isDescriptor(path string) bool {
	folder, _ := filepath.Split(path)
	folder, err := filepath.EvalSymlinks(folder + ".")
	return err == nil && (folder == "/dev/fd" || strings.HasPrefix(folder, "/proc/") && strings.HasSuffix(folder, "/fd"))
}
