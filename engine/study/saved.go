package study

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/internal/format/textfile"
	"github.com/oedbench/oedbench/internal/input/option"
	"github.com/oedbench/oedbench/internal/output/outfile"
)

// The format of a saved design. Every later release must read every earlier version.
const (
	designFormat  = "oedbench-design"
	designVersion = 1
	designName    = "design.json"
)

// Header starts every result that holds a design, which makes it a saved design.
type Header struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
}

// Scored is a design with its risk on the training images.
type Scored struct {
	Angles  []float64 `json:"angles"`
	Weights []float64 `json:"weights"`
	Tilts   []float64 `json:"tilts,omitempty"` // for volumes
	Alpha   float64   `json:"alpha"`
	TV      float64   `json:"tv,omitempty"`
	Risk    float64   `json:"risk"`
}

func (s Scored) outcome() engine.Outcome {
	return engine.Outcome{Design: engine.Design{Angles: s.Angles, Weights: s.Weights, Tilts: s.Tilts}, Alpha: s.Alpha, TV: s.TV, Risk: s.Risk}
}

func newScored(o engine.Outcome) Scored {
	if o.Weights == nil {
		o.Weights = slices.Repeat([]float64{1}, len(o.Angles))
	}
	return Scored{o.Angles, o.Weights, o.Tilts, o.Alpha, o.TV, o.Risk}
}

// designPath turns --out or --design into a file's path. All but a name that
// ends in .json, and an existing file, is a folder.
func designPath(path string) string {
	info, err := os.Stat(path)
	if err == nil && !info.IsDir() || err != nil && isJSONName(path) {
		return path
	}
	return filepath.Join(path, designName)
}

func isJSONName(path string) bool { return strings.EqualFold(filepath.Ext(path), ".json") }

// checkOut tells, before the work, whether a design can be saved. It guards users' other files, such as their images.
func (s *Settings) checkOut(out string) error {
	if out == "" || !s.leads() {
		return nil
	}
	if info, err := os.Stat(out); err == nil && info.Mode().IsRegular() && info.Size() > 0 && !isJSONName(out) {
		return invalid("--out: %s exists and is not a .json file; name a folder or a .json file", out)
	}
	return outfile.Check(designPath(out))
}

// saveDesign writes a result in a folder, or as a .json file.
func (s *Settings) saveDesign(out string, result any) error {
	if out == "" {
		return invalid("saving needs the name of a folder or of a .json file")
	}
	if err := s.checkOut(out); err != nil || !s.leads() {
		return err
	}
	path := designPath(out)
	err := outfile.Save(path, outfile.JSON(result))
	if err == nil {
		s.notice("Saved %s", path)
	}
	return err
}

// savedDesign is what is read back from a saved design.
type savedDesign struct {
	Header
	Angles, Weights, Tilts []*float64 // pointers, so that null is not read as zero
	Settings               map[string]any
	Images                 struct {
		Name                 string
		Depth, Height, Width int
	}
	Detector  *Detector
	PixelSize float64 `json:"pixel_size"`
	Finished  bool

	name   string // for messages
	design engine.Design
}

// readDesign reads a file, a folder's design.json, or JSON text.
func readDesign(spec string) (saved savedDesign, err error) {
	content := spec
	saved.name = "the design"
	if !json.Valid([]byte(spec)) || !strings.HasPrefix(spec, "{") {
		saved.name = designPath(spec)
		if content, err = textfile.Read(saved.name); err != nil {
			return saved, invalid("--design: %s: %w", saved.name, err)
		}
	}
	switch err := option.DecodeJSON(content, &saved); {
	case err != nil:
		return saved, invalid("--design: %s is not a saved design: %w; for a list of angles use --angles @FILE", saved.name, err)
	case saved.Format != designFormat:
		return saved, invalid("--design: %s is not a saved design: its \"format\" is not %q", saved.name, designFormat)
	case saved.Version < 1 || saved.Version > designVersion:
		return saved, invalid("--design: %s has format version %d, and this oedbench reads 1 to %d", saved.name, saved.Version, designVersion)
	case slices.Contains(slices.Concat(saved.Angles, saved.Weights, saved.Tilts), nil):
		return saved, invalid("--design: %s has null among its angles, weights or tilts", saved.name)
	}
	for _, v := range saved.Angles {
		saved.design.Angles = append(saved.design.Angles, *v)
	}
	for _, v := range saved.Weights {
		saved.design.Weights = append(saved.design.Weights, *v)
	}
	for _, v := range saved.Tilts {
		saved.design.Tilts = append(saved.design.Tilts, *v)
	}
	return saved, nil
}

var (
	// ownToStack are the settings that belong to the stack that a design was made for.
	ownToStack = []string{"count", "slices", "window", "variable", "axis", "raw"}
	// dependsOn names, for a setting that makes sense only with another, that other one.
	dependsOn = map[string]string{"constraint": "criterion", "prior-samples": "prior", "rows-per-view": "operator", "ce-rhs": "ce", "ci-rhs": "ci", "rows": "volume", "tv": "criterion", "attenuation": "criterion"}
)

// adopt takes over a design's settings, but for those that were given, and says which it has changed.
func (s *Settings) adopt(from string, saved map[string]any) error {
	given, options := *s, option.Of(s)
	usual := DefaultSettings()
	usual.Constraint = engine.DefaultSettings().Constraint.String()
	var changes []string
	for _, name := range slices.Sorted(maps.Keys(saved)) {
		o, _ := options.Find(name)
		other, depends := dependsOn[name]
		switch {
		case !o.Saved: // a file can't set anything else, such as the memory
		case slices.Contains(ownToStack, name) || given.isGiven(name):
		case depends && given.isGiven(other) && given.text(other) != fmt.Sprint(cmp.Or(saved[other], "")) && saved[other] != fromArray:
		case name == "photons" && (given.isGiven("noise") || given.text("criterion") != usual.Criterion || given.isGiven("attenuation") && given.Attenuation == 0):
		default:
			if err := o.Set(fmt.Sprint(saved[name])); err != nil {
				return invalid("--design: %s: %w", from, err)
			}
			if o.String() != usual.text(name) {
				changes = append(changes, fmt.Sprintf("--%s %s", name, o))
			}
		}
	}
	if changes != nil {
		s.notice("Settings from %s: %s", from, strings.Join(changes, " "))
	}
	return nil
}

// savedValues returns the settings that are saved with a result, by their names.
func savedValues(structs ...any) (values map[string]any, _ error) {
	for _, part := range structs {
		encoded, err := json.Marshal(part)
		if err == nil {
			err = option.DecodeJSON(string(encoded), &values)
		}
		if err != nil {
			return nil, invalid("the settings must be finite: %w", err)
		}
	}
	return values, nil
}

// dropForeign drops the settings of a design's part that do not suit another input: those of a mesh, and its copies.
func (saved *savedDesign) dropForeign(input Input) {
	path, _ := input.(Path)
	if path.isPart() {
		return
	}
	delete(saved.Settings, "up")
	delete(saved.Settings, "units")
	if string(path) != saved.Images.Name {
		for _, name := range []string{"copies", "play", "defects"} {
			delete(saved.Settings, name)
		}
	}
}
