package stored

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/arrays"
	"github.com/oedbench/oedbench/engine/internal/measured"
	"github.com/oedbench/oedbench/engine/internal/population"
	"github.com/oedbench/oedbench/engine/internal/scanner"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/grid"
	"github.com/oedbench/oedbench/internal/input/option"
	"github.com/oedbench/oedbench/internal/input/stack"
	"github.com/oedbench/oedbench/internal/output/text"
	"github.com/oedbench/oedbench/internal/rigid"
)

var (
	// ownToStack are the settings that belong to the stack that a design was made for.
	ownToStack = []string{"count", "slices", "window", "variable", "axis", "raw"}
	// dependsOn names, for a setting that makes sense only with another, that other one.
	dependsOn = map[string]string{"constraint": "criterion", "prior-samples": "prior", "rows-per-view": "operator", "ce-rhs": "ce", "ci-rhs": "ci", "rows": "volume", "mount": "volume", "offset-up": "volume", "roll": "volume", "stage-tilt": "volume", "tv": "criterion", "attenuation": "criterion"}
)

// Adopt takes over a design's settings, but for those that were given, and says which it has changed.
func (saved Design) Adopt(flags option.Flags) error {
	given := map[string]string{}
	for _, o := range flags.List {
		if flags.IsGiven(o.Name) {
			given[o.Name] = o.String()
		}
	}
	isGiven := func(name string) bool { _, ok := given[name]; return ok }
	var changes []string
	for _, name := range slices.Sorted(maps.Keys(saved.Settings)) {
		o, _ := flags.Find(name)
		other := dependsOn[name]
		switch then := saved.Settings[other]; {
		case !o.Saved: // a file can't set anything else, such as the memory
		case slices.Contains(ownToStack, name) || isGiven(name):
		case isGiven(other) && given[other] != fmt.Sprint(cmp.Or(then, "")) && then != arrays.FromArray:
		case name == "photons" && (isGiven("noise") || isGiven("criterion") && given["criterion"] != flags.Defaults.Text("criterion") || given["attenuation"] == "0"):
		default:
			if err := o.Set(fmt.Sprint(saved.Settings[name])); err != nil {
				return fault.Invalid("--design: %s: %w", saved.Name, err)
			}
			usual := flags.Defaults.Text(name)
			if name == "constraint" {
				usual = engine.DefaultSettings().Constraint.String()
			}
			if o.String() != usual {
				changes = append(changes, fmt.Sprintf("--%s %s", name, o))
			}
		}
	}
	if changes != nil {
		flags.Notices.Say("Settings from %s: %s", saved.Name, strings.Join(changes, " "))
	}
	return nil
}

// DropForeign drops the settings of a design's part that do not suit another input: how it was turned, those of a mesh, and its copies.
func (saved Design) DropForeign(path string, flags option.Flags) {
	if population.IsPart(path) {
		delete(saved.Settings, "flip-y")
		return
	}
	for _, name := range []string{"up", "flip-y"} {
		if saved.Settings[name] != nil && filepath.Base(path) != filepath.Base(saved.Images.Name) {
			if !flags.IsGiven(name) {
				flags.Notices.Say("--%s of %s was for %s, and is not applied to other images unless you give it.", name, saved.Name, saved.Images.Name)
			}
			delete(saved.Settings, name)
		}
	}
	delete(saved.Settings, "units")
	if path != saved.Images.Name {
		for _, name := range []string{"copies", "play", "defects"} {
			delete(saved.Settings, name)
		}
	}
}

// QuestionAxes says if the design is from a release that read these images in another way.
func (saved Design) QuestionAxes(images population.Origin, notices text.Notices) {
	if saved.Images.Name != "" && saved.Images.Axes == "" && stack.Axes(images.Axes).Moved() {
		notices.Say("%s is from release 1.1.0 or earlier, which ignored the directions in the header of %s, and so read it mirrored or turned. "+
			"It is now read differently: if the design was made for such a file, make it again.", saved.Name, images.Name)
	}
}

// ofMeasuredData are the settings that a reconstruction of measured data takes over as they are.
var ofMeasuredData = []string{"alpha", "source-axis", "source-detector", "pitch", "offset", "cells", "reverse", "zero", "volume", "mirror", "offset-up", "roll", "stage-tilt"}

// AdoptForMeasured takes over the design's scanner, and returns what else it says about measured data.
func (saved Design) AdoptForMeasured(flags option.Flags) (plan measured.Plan, err error) {
	if saved.Settings["operator"] != nil {
		return plan, fault.Invalid("--design: %s is for an operator from a file, and reconstruct needs the built-in scanner", saved.Name)
	}
	var then struct {
		Alpha, TV, Attenuation, Pitch float64
		TVSmoothing                   float64 `json:"tv-smoothing"`
		SourceAxis                    float64 `json:"source-axis"`
		SourceDetector                float64 `json:"source-detector"`
		Taken                         string
	}
	encoded, errSettings := json.Marshal(saved.Settings)
	errSettings = cmp.Or(errSettings, json.Unmarshal(encoded, &then))
	mount, errMount := saved.Mount()
	if saved.Settings["mount"] != nil && errMount == nil {
		saved.Images.Shape = enclosing(saved.Images.Shape, mount.After(saved.Unmounted().Inverse()))
	}
	saved.Settings = maps.Clone(saved.Settings)
	maps.DeleteFunc(saved.Settings, func(name string, value any) bool {
		return !slices.Contains(ofMeasuredData, name) && (name != "prior" || value != "gradient")
	})
	if flags.IsGiven("alpha") {
		then.Alpha = 0
	}
	if err := saved.Adopt(flags); err != nil {
		return plan, err
	}
	if errSettings != nil {
		return plan, fault.Invalid("--design: %s: %w", saved.Name, errSettings)
	}
	plan = measured.Plan{Shape: saved.Images.Shape, PixelSize: saved.PixelSize, Alpha: then.Alpha, TVSmoothing: then.TVSmoothing, Pitch: 1, Detector: saved.Detector}
	if !flags.IsGiven("tv") {
		plan.TV = then.TV
	}
	if !flags.IsGiven("attenuation") {
		plan.Attenuation = then.Attenuation
	}
	if saved.Detector != nil {
		then.Pitch = saved.Detector.Pitch
	}
	if then.Pitch != 0 && saved.PixelSize != 0 {
		plan.Pitch = then.Pitch / scanner.Settings{SourceAxis: then.SourceAxis, SourceDetector: then.SourceDetector}.Magnification() / saved.PixelSize
	}
	var taken []float64
	if then.Taken != "" {
		taken, err = option.ParseList("taken", then.Taken)
	}
	plan.Views = saved.Views().After(taken)
	return plan, err
}

// enclosing returns the shape of the grid on the stage that holds a part's own, in a mount.
func enclosing(s grid.Shape, m rigid.Rotation) grid.Shape {
	reach := func(row [3]float64) int {
		sum := math.Abs(row[0])*float64(s.Width) + math.Abs(row[1])*float64(s.Height) + math.Abs(row[2])*float64(s.Depth)
		return int(math.Ceil(min(sum, math.Hypot(float64(s.Across()), float64(s.Depth))) - 1e-9))
	}
	across := max(reach(m[0]), reach(m[1]))
	return grid.Shape{Depth: reach(m[2]), Height: across, Width: across}
}
