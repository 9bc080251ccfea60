package stack

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/oedbench/oedbench/internal/format/raster"
)

// slice is an image in a file.
type slice struct {
	*raster.Image
	path string
}

func (s slice) name() string { return printable(filepath.Base(s.path)) }

// white returns the greatest value of that many bits.
func white(depth int) float64 { return float64(int(1)<<depth - 1) }

// readSlices checks every size before it allocates the stack. Notices name source.
func readSlices(source string, all []slice, o Options) (*Stack, error) {
	count, err := o.keep(len(all))
	if err != nil {
		return nil, err
	}
	all = all[:count]
	first := all[0]
	for k, s := range all {
		if s.Height == first.Height && s.Width == first.Width {
			continue
		}
		a, b := first.name(), s.name()
		if s.path == first.path {
			a, b = "page 0", fmt.Sprint("page ", k)
		}
		return nil, fmt.Errorf("the images differ in size: %s is %d×%d, but %s is %d×%d (height×width); keep those of one size",
			a, first.Height, first.Width, b, s.Height, s.Width)
	}
	if err := raster.CheckSize(count, first.Height, first.Width); err != nil {
		return nil, err
	}
	if err := o.admit(count, first.Height, first.Width); err != nil {
		return nil, err
	}
	s := newStack(count, first.Height, first.Width, nil)
	for k := 0; k < count; {
		n, err := s.decodeFile(all, k)
		if err != nil {
			return nil, inFile(all[k].path, err)
		}
		k += n
	}
	reportNotes(source, all, o)
	s.matchDepths(source, all, o)
	return s, nil
}

// decodeFile decodes slice k and those after it in its file, and counts them.
func (s *Stack) decodeFile(all []slice, k int) (n int, err error) {
	path := all[k].path
	if all[k].Beside != "" {
		path = beside(path, all[k].Beside)
	}
	in, err := open(path)
	if err != nil {
		return 0, err
	}
	defer in.close()
	for ; err == nil && k+n < len(all) && all[k+n].path == all[k].path; n++ {
		err = all[k+n].Decode(in.SectionReader, s.Images.RawRowView(k+n))
	}
	return n, err
}

// reportNotes gives each note once.
func reportNotes(source string, all []slice, o Options) {
	var notes []string
	names := map[string][]string{}
	for _, s := range all {
		if s.Note == "" {
			continue
		}
		if names[s.Note] == nil {
			notes = append(notes, s.Note)
		}
		names[s.Note] = append(names[s.Note], filepath.Base(s.path))
	}
	for _, note := range notes {
		if all[0].path != source {
			note += " (" + listSome(slices.Compact(names[note])) + ")"
		}
		o.noticef(source, "%s", note)
	}
}

// matchDepths scales every image to the white of the deepest, if all have a white.
func (s *Stack) matchDepths(source string, all []slice, o Options) {
	byDepth := func(a, b slice) int { return a.Depth - b.Depth }
	shallow, deep := slices.MinFunc(all, byDepth), slices.MaxFunc(all, byDepth)
	switch shallow.Depth {
	case deep.Depth:
	case 0:
		o.noticef(source, "the types of pixels differ (as in %s and %s), and the values are taken as they are", shallow.name(), deep.name())
	default:
		for k, file := range all {
			floats.Scale(white(deep.Depth)/white(file.Depth), s.Images.RawRowView(k))
		}
		o.noticef(source, "bit depths differ (%s has %d, %s has %d), so every image is scaled to make white %.0f",
			shallow.name(), shallow.Depth, deep.name(), deep.Depth, white(deep.Depth))
	}
}

// inspectFiles reads the headers that are needed, and returns the slices in
// their order. It also names the files of a DICOM series that hold no image.
func inspectFiles(paths []string, series bool, o Options) (all []slice, skipped []string, err error) {
	switch {
	case o.Variable != "":
		return nil, nil, errNoVariables
	case o.Axis == axisLast:
		return nil, nil, errors.New("--axis is only for a .npy, .npz or .mat file; leave it out")
	case series:
		return inspectSeries(paths, o)
	}
	for _, path := range paths {
		if o.Count > 0 && len(all) >= o.Count {
			break
		}
		images, err := inspectFile(path, o)
		if err == nil {
			err = raster.CheckSize(len(all)+len(images), images[0].Height, images[0].Width)
		}
		if err != nil {
			return nil, nil, inFile(path, err)
		}
		for _, image := range images {
			all = append(all, slice{image, path})
		}
	}
	return all, nil, nil
}

func inspectFile(path string, o Options) ([]*raster.Image, error) {
	in, err := open(path)
	if err != nil {
		return nil, err
	}
	defer in.close()
	f := o.formatOf(in)
	if f == nil || f.inspect == nil {
		return nil, misnamed(path)
	}
	return f.inspect(in)
}

func misnamed(path string) error {
	kind := "an image"
	if f := formatByName(path); f != nil {
		kind = "a " + f.name
	}
	return fmt.Errorf("not %s file, despite its name; export it again, or move it out of the folder", kind)
}
