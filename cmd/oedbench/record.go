package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/internal/format/textfile"
)

// The format of a saved design. Every later release must read every earlier version.
const (
	recordFormat  = "oedbench-design"
	recordVersion = 1
	recordName    = "design.json"
)

// scored is a design with its risk on the training images.
type scored struct {
	Angles  []float64 `json:"angles"`
	Weights []float64 `json:"weights"`
	Alpha   float64   `json:"alpha"`
	Risk    float64   `json:"risk"`
}

func newScored(d engine.Outcome) scored {
	if d.Weights == nil {
		d.Weights = slices.Repeat([]float64{1}, len(d.Angles))
	}
	return scored{d.Angles, d.Weights, d.Alpha, d.Risk}
}

// header starts every result that holds a design, which makes it a saved design.
type header struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
}

var currentHeader = header{recordFormat, recordVersion}

// recordPath turns --out or --design into a file's path. All but a name that
// ends in .json, and an existing file, is a folder.
func recordPath(path string) string {
	info, err := os.Stat(path)
	if err == nil && !info.IsDir() || err != nil && strings.EqualFold(filepath.Ext(path), ".json") {
		return path
	}
	return filepath.Join(path, recordName)
}

// record is what is read back from a saved design.
type record struct {
	header
	Angles, Weights []*float64 // pointers, so that null is not read as zero
	Settings        map[string]any
	Images          struct{ Height, Width int }
	PixelSize       float64 `json:"pixel_size"`
	Finished        bool

	design engine.Design
}

// loadRecord reads a saved design. Its settings become the values of the flags that were not given.
func loadRecord(c *console, path string, flags *pflag.FlagSet) (engine.Design, error) {
	saved, err := readRecord(path)
	if err != nil {
		return engine.Design{}, err
	}
	return saved.design, adoptSettings(c, recordPath(path), saved.Settings, flags)
}

func readRecord(path string) (saved record, err error) {
	path = recordPath(path)
	text, err := textfile.Read(path)
	if err != nil {
		return saved, usage("--design: %s: %w", path, err)
	}
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	switch err := decoder.Decode(&saved); {
	case err != nil || decoder.More():
		return saved, usage("--design: %s is not a saved design: %v; for a list of angles use --angles @FILE", path, orElse(err, "it holds more than one value"))
	case saved.Format != recordFormat:
		return saved, usage("--design: %s is not a saved design: its \"format\" is not %q", path, recordFormat)
	case saved.Version < 1 || saved.Version > recordVersion:
		return saved, usage("--design: %s has format version %d, and this oedbench reads 1 to %d", path, saved.Version, recordVersion)
	case slices.Contains(saved.Angles, nil) || slices.Contains(saved.Weights, nil):
		return saved, usage("--design: %s has null among its angles or weights", path)
	}
	for _, v := range saved.Angles {
		saved.design.Angles = append(saved.design.Angles, *v)
	}
	for _, v := range saved.Weights {
		saved.design.Weights = append(saved.design.Weights, *v)
	}
	return saved, nil
}

func orElse(err error, text string) string {
	if err != nil {
		return err.Error()
	}
	return text
}

// leaders names, for a setting that makes sense only with another, that other one.
var leaders = map[string]string{"constraint": "criterion", "prior-samples": "prior", "rows-per-view": "operator", "ce-rhs": "ce", "ci-rhs": "ci"}

func adoptSettings(c *console, path string, settings map[string]any, flags *pflag.FlagSet) error {
	// These belong to the stack that the design was made for.
	skip := map[string]bool{"count": true, "window": true, "variable": true, "axis": true}
	flags.Visit(func(f *pflag.Flag) { skip[f.Name] = true })
	for name, leader := range leaders {
		if flags.Changed(leader) && flags.Lookup(leader).Value.String() != settings[leader] {
			skip[name] = true
		}
	}
	var changes []string
	for _, name := range slices.Sorted(maps.Keys(settings)) {
		if skip[name] || !isSetting(name) {
			continue
		}
		if err := flags.Set(name, fmt.Sprint(settings[name])); err != nil {
			return usage("--design: %s: %w", path, err)
		}
		if flag := flags.Lookup(name); flag.Value.String() != flag.DefValue {
			changes = append(changes, fmt.Sprintf("--%s %s", name, flag.Value))
		}
	}
	if changes != nil {
		c.later("Settings from %s: %s", path, strings.Join(changes, " "))
	}
	return nil
}

// isSetting reports whether a flag is one that results are saved with. A file can set no other, such as --out.
func isSetting(name string) bool {
	for _, field := range reflect.VisibleFields(reflect.TypeFor[problemFlags]()) {
		if key, _, _ := strings.Cut(field.Tag.Get("json"), ","); key != "" && key == name {
			return true
		}
	}
	return false
}
