package stored

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/engine/internal/geometry"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/format/textfile"
	"github.com/oedbench/oedbench/internal/input/option"
	"github.com/oedbench/oedbench/internal/output/text"
	"github.com/oedbench/oedbench/internal/rigid"
)

// The format of a pose that was found. Every later release must read every earlier version.
const (
	PoseFormat  = "oedbench-pose"
	PoseVersion = 1
	PoseName    = "pose.json"
)

// Mount is how a part stands, in the coordinates of its file.
type Mount struct {
	rigid.Rotation
	Shift *r3.Vec // nil puts the middle of its box on the axis
}

// String returns the rotation's rows and any shift, as ParseMount reads them.
func (m Mount) String() string {
	numbers := slices.Concat(m.Rotation[0][:], m.Rotation[1][:], m.Rotation[2][:])
	if m.Shift != nil {
		numbers = append(numbers, m.Shift.X, m.Shift.Y, m.Shift.Z)
	}
	return text.List(numbers, -1)
}

// OfGrid returns the pose of a part's grid, given that which takes its file's coordinates there.
func (m Mount) OfGrid(fromFile rigid.Pose) rigid.Pose {
	if m.Shift == nil {
		return rigid.Pose{Rotation: m.After(fromFile.Inverse())}
	}
	return fromFile.Back().Then(rigid.Pose{Rotation: m.Rotation, Shift: *m.Shift})
}

// ParseMount reads nine or twelve numbers.
func ParseMount(list string) (m Mount, _ error) {
	numbers, err := option.ParseList("mount", list)
	if err != nil || len(numbers) != 9 && len(numbers) != 12 {
		return m, fault.Invalid("--mount must be auto, resting, a saved plan, a pose from locate, or the nine numbers of a rotation and maybe three of a shift; got %.60q", list)
	}
	for k := range 3 {
		m.Rotation[k] = [3]float64(numbers[3*k:])
	}
	if !m.IsProper() {
		return m, fault.Invalid("--mount: the matrix is no rotation: its rows must have length 1, be at right angles, and be right-handed")
	}
	if exact := rigid.Upright(m.Up(), rigid.Vec(m.Rotation[0])); !mat.EqualApprox(mat.NewDense(3, 3, numbers[:9]), mat.NewDense(3, 3, slices.Concat(exact[0][:], exact[1][:], exact[2][:])), 1e-12) {
		m.Rotation = exact
	}
	if len(numbers) == 12 {
		m.Shift = new(rigid.Vec([3]float64(numbers[9:])))
	}
	return m, nil
}

// Text returns a design's setting as a flag would give it, or nothing.
func (saved Design) Text(name string) string {
	if value := saved.Settings[name]; value != nil {
		return fmt.Sprint(value)
	}
	return ""
}

// Stage returns how the design counts its angles.
func (saved Design) Stage() geometry.Stage {
	zero, _ := strconv.ParseFloat(saved.Text("zero"), 64)
	return geometry.Stage{Zero: zero, Reverse: saved.Text("reverse") == "true"}
}

// Unmounted returns the rotation from the file of a design's part to its grid, which has the axis of its --up upright.
func (saved Design) Unmounted() rigid.Rotation {
	up := slices.Index([]string{"x", "y"}, strings.ToLower(saved.Text("up")))
	if up < 0 || saved.Images.PartSize == nil {
		return rigid.Identity
	}
	return rigid.FromRows(rigid.Axis(up+1), rigid.Axis((up+2)%3), rigid.Axis(up))
}

// Mount returns that of a design.
func (saved Design) Mount() (Mount, error) {
	if list := saved.Text("mount"); list != "" {
		return ParseMount(list)
	}
	return Mount{Rotation: saved.Unmounted()}, nil
}

// ReadMount reads numbers, a saved design or a saved pose, as a path or as JSON text. A pose brings its sense of rotation and its mirror, unless those are given.
func ReadMount(spec string, flags option.Flags) (Mount, error) {
	content, name := spec, "the pose"
	if !strings.HasPrefix(spec, "{") {
		if _, err := os.Stat(spec); err != nil && strings.Contains(spec, ",") || strings.HasPrefix(spec, "@") {
			return ParseMount(spec)
		}
		name = DesignPath(spec)
		if _, err := os.Stat(name); err != nil && name != spec {
			name = filepath.Join(spec, PoseName)
		}
		var err error
		if content, err = textfile.Read(name); err != nil {
			return Mount{}, fault.Invalid("--mount must be auto, resting, a saved plan or a pose from locate: %s: %w", spec, err)
		}
	}
	var pose struct {
		header
		Rotation        [][]json.Number
		Shift           []json.Number
		Reverse, Mirror *bool
	}
	switch err := option.DecodeJSON(content, &pose); {
	case err != nil:
		return Mount{}, fault.Invalid("--mount: %s is neither a saved plan nor a pose: %w", name, err)
	case pose.Format == DesignFormat:
		saved, err := ReadDesign(spec)
		if err != nil {
			return Mount{}, err
		}
		return saved.Mount()
	case pose.Version > PoseVersion:
		return Mount{}, fault.Invalid("--mount: %s has format version %d, and this oedbench reads up to %d", name, pose.Version, PoseVersion)
	case len(pose.Rotation) != 3:
		return Mount{}, fault.Invalid("--mount: %s has no \"rotation\" with three rows", name)
	}
	for flag, value := range map[string]*bool{"reverse": pose.Reverse, "mirror": pose.Mirror} {
		if o, _ := flags.Find(flag); value != nil && !slices.Contains(flags.Given, flag) {
			_ = o.Set(fmt.Sprint(*value))
		}
	}
	return ParseMount(strings.Join(strings.Fields(strings.Trim(fmt.Sprint(slices.Concat(append(pose.Rotation, pose.Shift)...)), "[]")), ","))
}
