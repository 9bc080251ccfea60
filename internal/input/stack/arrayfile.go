package stack

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/oedbench/oedbench/internal/format/matfile"
	"github.com/oedbench/oedbench/internal/format/npy"
	"github.com/oedbench/oedbench/internal/format/raster"
)

func readNPY(in *input, o Options) (*Stack, error) {
	if o.Variable != "" {
		return nil, errNoVariables
	}
	r, err := npy.NewReader(in, in.Size())
	if err != nil {
		return nil, err
	}
	return readArray(in.path, r, o)
}

func readArray(path string, r *npy.Reader, o Options) (*Stack, error) {
	l, err := layOut(path, r.Shape(), axisFirst, o)
	if err != nil {
		return nil, err
	}
	var values []float64
	if l.count < l.available && !l.last {
		values, err = r.ReadFirst(l.count)
	} else if err = o.admit(l.available, l.height, l.width); err == nil {
		values, err = r.ReadAll()
	}
	if err != nil {
		return nil, err
	}
	if r.Surplus() > 0 {
		o.noticef(path, "ignored %d bytes after the first array", r.Surplus())
	}
	return l.gather(values, false), nil
}

// inspectNPY describes a file in a folder, which must hold one image.
func inspectNPY(in *input) ([]*raster.Image, error) {
	r, err := npy.NewReader(in, in.Size())
	if err != nil {
		return nil, err
	}
	shape := r.Shape()
	if len(shape) != 2 {
		return nil, fmt.Errorf("a .npy in a folder must be one H×W image, but it has shape %s; give the file itself, or move it away", npy.FormatShape(shape))
	}
	decode := func(file *io.SectionReader, dst []float64) error {
		_, values, err := npy.Read(fromStart(file), file.Size())
		copy(dst, values)
		return err
	}
	return []*raster.Image{{Height: shape[0], Width: shape[1], Decode: decode}}, nil
}

func readNPZ(in *input, o Options) (*Stack, error) {
	archive, err := zip.NewReader(in, in.Size())
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // nothing is unpacked
		return nil, raster.Damaged("%w", err)
	}
	var all, usable []variable
	members := map[string]*zip.File{}
	for _, f := range archive.File {
		if name, ok := strings.CutSuffix(f.Name, ".npy"); ok {
			members[name] = f
			v := variable{name: name}
			if r, _, err := openMember(f, in.Size()); err == nil {
				v.shape = append([]int{}, r.Shape()...)
				usable = append(usable, v)
			}
			all = append(all, v)
		}
	}
	if len(all) == 0 {
		return nil, errors.New("it is a zip archive without .npy arrays; unpack it, and give the folder")
	}
	name := o.Variable
	if name == "" {
		candidates := all
		if slices.ContainsFunc(usable, variable.couldBeImages) { // text and objects don't compete
			candidates = usable
		}
		if name, err = choose(candidates); err != nil {
			return nil, err
		}
	}
	if members[name] == nil {
		return nil, fmt.Errorf("it has no array %q; choose with --variable among %s", name, listVariables(all))
	}
	s, err := readMember(in, members[name], o)
	if err != nil {
		return nil, fmt.Errorf("array %q: %w", name, err)
	}
	return s, nil
}

func readMember(in *input, f *zip.File, o Options) (*Stack, error) {
	r, rest, err := openMember(f, in.Size())
	if err != nil {
		return nil, err
	}
	s, err := readArray(in.path, r, o)
	if err != nil {
		return nil, err
	}
	return s, raster.Finish(rest, r.Surplus())
}

// openMember reads an array's header. The member holds nothing that needs closing.
func openMember(f *zip.File, archiveBytes int64) (*npy.Reader, io.Reader, error) {
	room := min(f.CompressedSize64, uint64(archiveBytes))
	if f.Method != zip.Store {
		room *= raster.MaxDeflateRatio
	}
	if f.UncompressedSize64 > room {
		return nil, nil, raster.Damaged("it can't hold the %d bytes that it claims", f.UncompressedSize64)
	}
	member, err := f.Open()
	if err != nil {
		return nil, nil, raster.Damaged("%w", err)
	}
	r, err := npy.NewReader(member, int64(f.UncompressedSize64))
	return r, member, err
}

func readMAT(path string, o Options) (*Stack, error) {
	f, err := matfile.Read(path, o.MaxBytes)
	if err != nil {
		return nil, err
	}
	name := o.Variable
	if name == "" {
		var all []variable
		for _, name := range f.Names() {
			if a, err := f.Get(name); err != nil {
				all = append(all, variable{name, nil})
			} else {
				all = append(all, variable{name, a.Dims})
			}
		}
		if name, err = choose(all); err != nil {
			return nil, err
		}
	}
	a, err := f.Get(name)
	if err != nil {
		return nil, err
	}
	if a.Sparse != nil {
		return nil, fmt.Errorf("variable %q is sparse; save full(%s) instead", name, name)
	}
	l, err := layOut(path, a.Dims, axisLast, o)
	if err != nil {
		return nil, fmt.Errorf("variable %q: %w", name, err)
	}
	return l.gather(a.Dense, true), nil
}
