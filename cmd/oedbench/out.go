package main

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/oedbench/oedbench/internal/output/atomicfile"
)

// What --out names is checked before the work, and written atomically after it.

// checkOut tells, before the work, whether --out can be written, and leaves nothing behind.
func (c *console) checkOut(out string) error {
	if out == "" || !c.leads() {
		return nil
	}
	path := recordPath(out)
	if path == out {
		if _, err := os.Stat(path); err == nil && !isRecordTarget(path) {
			return usage("--out: %s exists and is not a .json file; name a folder or a .json file", out)
		}
	}
	return checkWritable(path)
}

// checkWritable tries a file of --out. Missing folders are made later, so it tries the first of them as a file.
func checkWritable(path string) error {
	if _, err := os.Stat(filepath.Dir(path)); errors.Is(err, fs.ErrNotExist) && path != filepath.Dir(path) {
		return checkWritable(filepath.Dir(path))
	}
	if err := atomicfile.Check(path); err != nil {
		return usage("--out: %w", err)
	}
	return nil
}

// isRecordTarget guards users' other files, such as their images, from being replaced by a result.
func isRecordTarget(path string) bool {
	info, err := os.Stat(path)
	return err == nil && (!info.Mode().IsRegular() || info.Size() == 0) || strings.EqualFold(filepath.Ext(path), ".json")
}

// saveFile writes a file atomically, and makes its folder if need be.
func saveFile(path string, write func(io.Writer) error) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	return atomicfile.Write(path, write)
}

// finish prints a result and saves it to --out. A failure of one does not stop the other.
func (c *console) finish(out string, result any, text func(*bytes.Buffer)) error {
	var err error
	if out != "" && c.leads() {
		path := recordPath(out)
		if err = saveFile(path, func(w io.Writer) error { return writeJSON(w, result) }); err == nil {
			c.later("Saved %s", path)
		}
	}
	return errors.Join(c.result(result, text), err)
}

// checkOutFolder tells, before the work, whether files can be written in the folder of --out.
func checkOutFolder(dir, images string, names ...string) error {
	if dir == "" {
		return nil
	}
	if info, err := os.Stat(dir); err == nil && !info.IsDir() {
		return usage("--out: %s exists and is not a folder", dir)
	}
	if !isBuiltIn(images) && sameFile(dir, images) {
		return usage("--out: %s holds the images; name another folder", dir)
	}
	for _, name := range names {
		if err := checkWritable(filepath.Join(dir, name)); err != nil {
			return err
		}
	}
	return nil
}

// folderFile is a file of --out.
type folderFile struct {
	name  string
	write func(io.Writer) error
}

func bytesFile(name string, data []byte) folderFile {
	return folderFile{name, func(w io.Writer) error { _, err := w.Write(data); return err }}
}

func saveInFolder(c *console, dir string, files []folderFile) error {
	if dir == "" {
		return nil
	}
	for _, f := range files {
		if err := saveFile(filepath.Join(dir, f.name), f.write); err != nil {
			return err
		}
	}
	c.later("Saved %s in %s", count(len(files), "file"), dir)
	return nil
}

func sameFile(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(first, second)
}
