// Package stored reads and writes what a later run opens: saved designs, and the checkpoints of searches.
package stored

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/scanner"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/format/textfile"
	"github.com/oedbench/oedbench/internal/grid"
	"github.com/oedbench/oedbench/internal/input/option"
	"github.com/oedbench/oedbench/internal/output/outfile"
	"github.com/oedbench/oedbench/internal/output/text"
)

// The format of a saved design. Every later release must read every earlier version.
const (
	DesignFormat  = "oedbench-design"
	DesignVersion = 1
	designName    = "design.json"
)

// header starts every stored file.
type header struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
}

// DesignPath turns --out or --design into a file's path. All but a name that
// ends in .json, and an existing file, is a folder.
func DesignPath(path string) string {
	info, err := os.Stat(path)
	if err == nil && !info.IsDir() || err != nil && isJSONName(path) {
		return path
	}
	return filepath.Join(path, designName)
}

func isJSONName(path string) bool { return strings.EqualFold(filepath.Ext(path), ".json") }

// CheckOut tells, before the work, whether a design can be saved. It guards users' other files, such as their images.
func CheckOut(out string) error {
	if out == "" {
		return nil
	}
	if info, err := os.Stat(out); err == nil && info.Mode().IsRegular() && info.Size() > 0 && !isJSONName(out) {
		return fault.Invalid("--out: %s exists and is not a .json file; name a folder or a .json file", out)
	}
	return outfile.Check(DesignPath(out))
}

// UnfinishedOut keeps a search that was stopped from replacing a finished one's result.
func UnfinishedOut(out string) string {
	path := DesignPath(out)
	if info, err := os.Stat(path); out != "" && err == nil && info.Mode().IsRegular() {
		if earlier, err := ReadDesign(path); err != nil || earlier.Finished {
			return strings.TrimSuffix(path, filepath.Ext(path)) + ".unfinished.json"
		}
	}
	return out
}

// SaveDesign writes a result in a folder, or as a .json file.
func SaveDesign(out string, result any, notices text.Notices) error {
	if err := CheckOut(out); err != nil {
		return err
	}
	path := DesignPath(out)
	err := outfile.Save(path, outfile.JSON(result))
	if err == nil {
		notices.Say("Saved %s", path)
	}
	return err
}

// Design is what is read back from a saved design.
type Design struct {
	header
	Angles, Weights, Tilts []*float64 // pointers, so that null is not read as zero
	Settings               map[string]any
	Images                 struct {
		Name       string
		Axes       string    // empty in releases up to 1.1.0
		PartSize   []float64 `json:"part_size"`
		grid.Shape           // an image has no depth here
	}
	Detector  *scanner.Detector
	PixelSize float64 `json:"pixel_size"`
	Finished  bool
	Baselines struct{ Equispaced struct{ Angles []float64 } }

	Name string `json:"-"` // for messages
}

// Views returns the design itself.
func (saved Design) Views() design.Design {
	values := func(pointers []*float64) (all []float64) {
		for _, v := range pointers {
			all = append(all, *v)
		}
		return all
	}
	return design.Design{Angles: values(saved.Angles), Weights: values(saved.Weights), Tilts: values(saved.Tilts)}
}

// ReadDesign reads a file, a folder's design.json, or JSON text.
func ReadDesign(spec string) (saved Design, err error) {
	content := spec
	saved.Name = "the design"
	if !json.Valid([]byte(spec)) || !strings.HasPrefix(spec, "{") {
		saved.Name = DesignPath(spec)
		if content, err = textfile.Read(saved.Name); err != nil {
			return saved, fault.Invalid("--design: %s: %w", saved.Name, err)
		}
	}
	switch err := option.DecodeJSON(content, &saved); {
	case err != nil:
		return saved, fault.Invalid("--design: %s is not a saved design: %w; for a list of angles use --angles @FILE", saved.Name, err)
	case saved.Format != DesignFormat:
		return saved, fault.Invalid("--design: %s is not a saved design: its \"format\" is not %q", saved.Name, DesignFormat)
	case saved.Version < 1 || saved.Version > DesignVersion:
		return saved, fault.Invalid("--design: %s has format version %d, and this oedbench reads 1 to %d", saved.Name, saved.Version, DesignVersion)
	case slices.Contains(slices.Concat(saved.Angles, saved.Weights, saved.Tilts), nil):
		return saved, fault.Invalid("--design: %s has null among its angles, weights or tilts", saved.Name)
	}
	return saved, nil
}

// Values returns the settings that are saved with a result, by their names.
func Values(structs ...any) (values map[string]any, _ error) {
	for _, part := range structs {
		encoded, err := json.Marshal(part)
		if err == nil {
			err = option.DecodeJSON(string(encoded), &values)
		}
		if err != nil {
			return nil, fault.Invalid("the settings must be finite: %w", err)
		}
	}
	return values, nil
}
