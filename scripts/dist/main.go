// Command dist writes the release archives and their checksums. Run it from the module's root.
package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/oedbench/oedbench/internal/output/atomicfile"
	"github.com/oedbench/oedbench/internal/version"
)

const command = "./cmd/oedbench"

var everyTarget = []string{"linux/amd64", "linux/arm64", "darwin/amd64", "darwin/arm64", "windows/amd64", "windows/arm64"}

func main() {
	out := flag.String("out", "dist", "the `folder` for the archives of the targets OS/ARCH that follow, or of all six")
	noticesOf := flag.String("notices", "", "only print the licences of what this `package` is built from")
	flag.Parse()
	log.SetFlags(0)
	var err error
	switch targets := flag.Args(); {
	case *noticesOf != "":
		err = writeNotices(os.Stdout, nil, *noticesOf)
	case len(targets) == 0:
		err = release(*out, everyTarget)
	default:
		err = release(*out, targets)
	}
	if err != nil {
		log.Fatal("dist: ", err)
	}
}

func release(folder string, targets []string) error {
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	var sums []byte
	for _, target := range targets {
		name, data, err := archive(target)
		if err == nil {
			err = save(filepath.Join(folder, name), data)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", target, err)
		}
		sums = fmt.Appendf(sums, "%x  %s\n", sha256.Sum256(data), name)
	}
	return save(filepath.Join(folder, "SHA256SUMS"), sums)
}

func save(path string, data []byte) error {
	defer log.Print(path)
	return atomicfile.Write(path, func(w io.Writer) error { _, err := w.Write(data); return err })
}

// archive builds the command for a target, and packs it with the manual and the licences.
func archive(target string) (name string, data []byte, err error) {
	goos, goarch, _ := strings.Cut(target, "/")
	env, binary, pack, extension := []string{"GOOS=" + goos, "GOARCH=" + goarch, "CGO_ENABLED=0"}, "oedbench", writeTar, ".tar.gz"
	if goos == "windows" {
		binary, pack, extension = "oedbench.exe", writeZip, ".zip"
	}
	scratch, err := os.MkdirTemp("", "oedbench")
	if err != nil {
		return "", nil, err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	built := filepath.Join(scratch, binary)
	if _, err := runGo(env, "build", "-trimpath", "-ldflags=-s -w", "-o", built, command); err != nil {
		return "", nil, err
	}
	program, err := os.ReadFile(built)
	if err != nil {
		return "", nil, err
	}
	var notices, packed bytes.Buffer
	if err := writeNotices(&notices, env, command); err != nil {
		return "", nil, err
	}
	files, err := manual()
	if err != nil {
		return "", nil, err
	}
	top := fmt.Sprintf("oedbench-%s-%s-%s", version.String(), strings.Replace(goos, "darwin", "macos", 1), goarch)
	err = pack(&packed, top, append(files, file{binary, 0o755, program}, file{"NOTICES", 0o644, notices.Bytes()}))
	return top + extension, packed.Bytes(), err
}

// manual returns the docs, and the files that they link to.
func manual() (files []file, err error) {
	for _, root := range []string{"README.md", "LICENSE", "docs", "cmd/liboedbench/oedbench.h", "bench/testdata/bench-v1.json"} {
		err := fs.WalkDir(os.DirFS("."), root, func(path string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() || strings.Contains(path, "__pycache__") {
				return err
			}
			data, err := os.ReadFile(path)
			files = append(files, file{path, 0o644, data})
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return files, nil
}

func runGo(env []string, args ...string) (string, error) {
	cmd := exec.Command("go", args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), env...), os.Stderr
	out, err := cmd.Output()
	return strings.TrimSpace(string(out)), err
}

type file struct {
	name string
	mode fs.FileMode
	data []byte
}

// stamp is every file's time, so that a commit always gives the same archives.
var stamp = time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)

func writeTar(w io.Writer, top string, files []file) error {
	compressed := gzip.NewWriter(w)
	archive := tar.NewWriter(compressed)
	for _, f := range files {
		if err := archive.WriteHeader(&tar.Header{Name: top + "/" + f.name, Mode: int64(f.mode), Size: int64(len(f.data)), ModTime: stamp}); err != nil {
			return err
		}
		if _, err := archive.Write(f.data); err != nil {
			return err
		}
	}
	return errors.Join(archive.Close(), compressed.Close())
}

func writeZip(w io.Writer, top string, files []file) error {
	archive := zip.NewWriter(w)
	for _, f := range files {
		header := &zip.FileHeader{Name: top + "/" + f.name, Method: zip.Deflate, Modified: stamp}
		header.SetMode(f.mode)
		entry, err := archive.CreateHeader(header)
		if err != nil {
			return err
		}
		if _, err := entry.Write(f.data); err != nil {
			return err
		}
	}
	return archive.Close()
}

var licenceName = regexp.MustCompile(`(?i)^(licen[cs]e|copying|notice|unlicense)`)

// writeNotices writes the licences of Go and of the modules in a package, which must go with its binary.
func writeNotices(w io.Writer, env []string, pkg string) error {
	modules, err := runGo(env, "list", "-deps", "-f", "{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}}\t{{.Dir}}{{end}}{{end}}", pkg)
	if err != nil {
		return err
	}
	root, err := runGo(env, "env", "GOROOT")
	if err != nil {
		return err
	}
	for _, line := range slices.Compact(slices.Sorted(strings.SplitSeq("Go\t"+root+"\n"+modules, "\n"))) {
		name, folder, ok := strings.Cut(line, "\t")
		if !ok {
			continue
		}
		text, err := licences(folder)
		if err != nil {
			return err
		}
		if text == "" { // a distribution may keep Go's elsewhere
			text = "Its licence is published with its source.\n"
		}
		if _, err := fmt.Fprintf(w, "===== %s\n\n%s\n", name, text); err != nil {
			return err
		}
	}
	return nil
}

func licences(folder string) (text string, _ error) {
	entries, err := os.ReadDir(folder)
	for _, entry := range entries {
		if entry.IsDir() || !licenceName.MatchString(entry.Name()) {
			continue
		}
		data, err := os.ReadFile(filepath.Join(folder, entry.Name()))
		if err != nil {
			return "", err
		}
		text += string(data) + "\n"
	}
	return text, err
}
