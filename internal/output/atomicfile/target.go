package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/oedbench/oedbench/internal/fault"
)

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
