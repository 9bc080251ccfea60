package paper

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strings"

	"github.com/oedbench/oedbench/internal/output/atomicfile"
)

// The format of a saved part. Every later release must read every earlier version.
const (
	partFormat  = "oedbench-paper-part"
	partVersion = 1
)

type header struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
}

type content struct {
	Settings part    `json:"settings"`
	Points   []point `json:"points"`
}

type savedPart struct {
	header
	Checksum string `json:"sha256"` // of the content as compact JSON
	content
}

func (c content) checksum() (string, error) {
	data, err := json.Marshal(c)
	return fmt.Sprintf("%x", sha256.Sum256(data)), err
}

// store is the folder of finished parts.
type store string

func (s store) path(p part) string { return filepath.Join(string(s), p.name()+".json") }

// open makes the folder, and refuses one that can't be written or holds parts of a newer version.
func (s store) open() error {
	if err := os.MkdirAll(string(s), 0o777); err != nil {
		return err
	}
	entries, err := os.ReadDir(string(s))
	if err != nil {
		return err
	}
	for _, entry := range entries {
		path := filepath.Join(string(s), entry.Name())
		if !strings.HasSuffix(path, ".json") {
			continue
		}
		var h header
		if data, err := os.ReadFile(path); err == nil && json.Unmarshal(data, &h) == nil && h.Format == partFormat && h.Version > partVersion {
			return fmt.Errorf("%s has format version %d, and this oedbench reads up to %d; use a newer one, or another folder", path, h.Version, partVersion)
		}
	}
	return atomicfile.Check(s.path(part{}))
}

var (
	errDamaged = errors.New("it is damaged")
	errStale   = errors.New("it was made with other settings")
)

// load returns the points of a part, or why they have to be computed.
func (s store) load(p part) ([]point, error) {
	data, err := os.ReadFile(s.path(p))
	if err != nil {
		return nil, err
	}
	var saved savedPart
	if json.Unmarshal(data, &saved) != nil || saved.header != (header{partFormat, partVersion}) || len(saved.Points) == 0 {
		return nil, errDamaged
	}
	if sum, err := saved.checksum(); err != nil || sum != saved.Checksum {
		return nil, errDamaged
	}
	if !reflect.DeepEqual(saved.Settings, p) {
		return nil, errStale
	}
	return saved.Points, nil
}

func (s store) save(p part, points []point) (err error) {
	saved := savedPart{header: header{partFormat, partVersion}, content: content{p, points}}
	if saved.Checksum, err = saved.checksum(); err != nil {
		return err
	}
	return atomicfile.Write(s.path(p), func(w io.Writer) error { return json.NewEncoder(w).Encode(saved) })
}
