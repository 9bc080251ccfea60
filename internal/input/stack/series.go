package stack

import (
	"errors"
	"fmt"
	"path/filepath"

	"github.com/oedbench/oedbench/internal/format/dicom"
	"github.com/oedbench/oedbench/internal/format/raster"
)

// inspectSeries reads every header, since they give the order. The files lie
// in one folder.
func inspectSeries(paths []string, o Options) (all []slice, skipped []string, err error) {
	var series []*dicom.Frame
	var scouts []string
	labels := map[*dicom.Frame]string{}
	whyEmpty := inFile(paths[0], dicom.ErrNoImage)
	for _, path := range paths {
		name := filepath.Base(path)
		frames, err := inspectDICOM(path)
		if err == nil {
			err = raster.CheckSize(len(series)+len(frames), 1, 1)
		}
		switch {
		case errors.Is(err, dicom.ErrNoImage):
			skipped = append(skipped, name)
		case errors.Is(err, dicom.ErrLocalizer):
			scouts = append(scouts, name)
			whyEmpty = inFile(path, err)
		case err != nil:
			return nil, nil, inFile(path, err)
		}
		for k, f := range frames {
			f.Name = name
			labels[f] = name
			if len(frames) > 1 {
				labels[f] = fmt.Sprintf("frame %d of %s", k, name)
			}
		}
		series = append(series, frames...)
	}
	if len(series) == 0 {
		return nil, nil, whyEmpty
	}
	series, localizers := dicom.SplitLocalizers(series)
	if err := dicom.Order(series); err != nil {
		return nil, nil, err
	}
	for _, f := range localizers {
		scouts = append(scouts, labels[f])
	}
	if len(scouts) > 0 {
		o.noticef(filepath.Dir(paths[0]), "skipped what is a localizer (a scout view) or lies across the slices: %s", listSome(scouts))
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
