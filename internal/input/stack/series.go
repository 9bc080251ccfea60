package stack

import (
	"errors"
	"path/filepath"

	"github.com/oedbench/oedbench/internal/format/dicom"
	"github.com/oedbench/oedbench/internal/format/raster"
)

// inspectSeries reads every header, since they give the order. The files lie
// in one folder.
func inspectSeries(paths []string) (all []slice, skipped []string, err error) {
	var series []*dicom.Frame
	for _, path := range paths {
		frames, err := inspectDICOM(path)
		if err == nil {
			err = raster.CheckSize(len(series)+len(frames), 1, 1)
		}
		if errors.Is(err, dicom.ErrNoImage) {
			skipped = append(skipped, filepath.Base(path))
		} else if err != nil {
			return nil, nil, inFile(path, err)
		}
		for _, f := range frames {
			f.Name = filepath.Base(path)
		}
		series = append(series, frames...)
	}
	if len(series) == 0 {
		return nil, nil, inFile(paths[0], dicom.ErrNoImage)
	}
	if err := dicom.Order(series); err != nil {
		return nil, nil, err
	}
	for _, f := range series {
		all = append(all, slice{&f.Image, beside(paths[0], f.Name)})
	}
	return all, skipped, nil
}

func inspectDICOM(path string) ([]*dicom.Frame, error) {
	in, err := open(path)
	if err != nil {
		return nil, err
	}
	defer in.close()
	if !dicom.Is(in.start()) {
		return nil, misnamed(path)
	}
	return dicom.Inspect(in.SectionReader)
}
