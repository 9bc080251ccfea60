// Package outfile writes what --out names. A path is checked before the work, and written atomically after it.
package outfile

import (
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/output/atomicfile"
)

// Check tells whether a file can be written, and leaves nothing behind.
// Missing folders are made later, so it tries the first of them as a file.
func Check(path string) error {
	if _, err := os.Stat(filepath.Dir(path)); errors.Is(err, fs.ErrNotExist) && path != filepath.Dir(path) {
		return Check(filepath.Dir(path))
	}
	if err := atomicfile.Check(path); err != nil {
		return fault.Invalid("--out: %w", err)
	}
	return nil
}

// Save writes a file atomically, and makes its folder if need be.
func Save(path string, write func(io.Writer) error) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	return atomicfile.Write(path, write)
}

// JSON returns the function that writes v as indented JSON.
func JSON(v any) func(io.Writer) error {
	return func(w io.Writer) error {
		e := json.NewEncoder(w)
		e.SetIndent("", "  ")
		return e.Encode(v)
	}
}

// Same reports whether two paths name one existing file.
func Same(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(first, second)
}

// IsFolder reports whether a path is a folder, or is new and has no ending.
func IsFolder(path string) bool {
	if info, err := os.Stat(path); err == nil {
		return info.IsDir()
	}
	return filepath.Ext(path) == ""
}
