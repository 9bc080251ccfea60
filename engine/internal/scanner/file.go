package scanner

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/format/scannerfile"
	"github.com/oedbench/oedbench/internal/input/option"
)

// ReadFile sets the flags that a scanner's file holds, but for those that were given. An empty path is no file. Only volumes take what is out of the plane of rotation.
// It returns the file, without the doubts on flags that it has not set.
func ReadFile(path string, isVolume bool, flags option.Flags) (scannerfile.Scanner, error) {
	if path == "" {
		return scannerfile.Scanner{}, nil
	}
	f, err := scannerfile.Read(path)
	if err != nil {
		return f, fault.Invalid("--scanner: %s: %w", path, err)
	}
	isHandOpen := !f.IsHanded && !flags.IsGiven("reverse") && !flags.IsGiven("mirror")
	var taken, overridden []string
	take := func(name string, value any) {
		switch said := fmt.Sprint(value); {
		case said == "0" || said == "-0" || said == "false":
		case flags.IsGiven(name):
			overridden = append(overridden, "--"+name)
			delete(f.Doubts, name)
		default:
			o, _ := flags.Find(name)
			err = cmp.Or(err, o.Set(said))
			taken = append(taken, fmt.Sprintf("--%s %.7v", name, value))
		}
	}
	take("source-axis", f.SourceAxis)
	take("source-detector", f.SourceDetector)
	take("pitch", f.Pitch)
	take("cells", fmt.Sprint(f.Cells))
	if isVolume {
		take("rows", fmt.Sprint(f.Rows))
		take("offset-up", f.OffsetUp)
		take("roll", f.Roll)
		take("stage-tilt", f.StageTilt)
	} else if f.OffsetUp != 0 || f.Roll != 0 || f.StageTilt != 0 {
		f.Doubts, f.Remarks = nil, append(f.Remarks, "Without --volume, the file's roll, its tilt and the height of its detector are ignored.")
	}
	take("offset", f.Offset)
	take("zero", f.Zero)
	take("reverse", f.Reverse)
	take("mirror", f.Mirror)
	line := fmt.Sprintf("From %s, in mm: %s.", path, cmp.Or(strings.Join(taken, " "), "nothing"))
	if overridden != nil {
		line += " The flags override its " + strings.Join(overridden, ", ") + "."
	}
	flags.Notices.Say("%s", line)
	for _, remark := range f.Remarks {
		flags.Notices.Say("%s", remark)
	}
	for _, name := range slices.Sorted(maps.Keys(f.Doubts)) {
		flags.Notices.Say("The sign of --%s, from %s, is not confirmed. reconstruct takes the one that fits the data.", name, f.Doubts[name])
	}
	if isHandOpen {
		flags.Notices.Say("%s's sense of rotation is not confirmed, so a reconstruction may be the part's mirror image, and a plan may turn the wrong way. --mirror with the opposite --reverse gives the other hand.", f.Maker)
	}
	return f, err
}
