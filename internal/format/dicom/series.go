package dicom

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"
)

// Order sorts the frames of one series along their normal, then by
// InstanceNumber, and leaves ties as they are. A key counts only if every frame
// has it. Several series are an error.
func Order(frames []*Frame) error {
	if err := checkOneSeries(frames); err != nil || len(frames) == 0 {
		return err
	}
	placed := !slices.ContainsFunc(frames, func(f *Frame) bool { return f.position == nil })
	numbered := !slices.ContainsFunc(frames, func(f *Frame) bool { return f.instance == nil })
	normal := r3.Vec{Z: 1}
	if o := frames[0].orientation; o != nil {
		normal = r3.Cross(vector(o), vector(o[3:]))
	}
	slices.SortStableFunc(frames, func(a, b *Frame) (order int) {
		if placed {
			order = cmp.Compare(r3.Dot(normal, vector(a.position)), r3.Dot(normal, vector(b.position)))
		}
		if order == 0 && numbered {
			order = cmp.Compare(a.instance[0], b.instance[0])
		}
		return order
	})
	return nil
}

func vector(v []float64) r3.Vec { return r3.Vec{X: v[0], Y: v[1], Z: v[2]} }

func checkOneSeries(frames []*Frame) error {
	var firsts []*Frame
	counts := map[string]int{}
	for _, f := range frames {
		counts[f.series]++
		if counts[f.series] == 1 {
			firsts = append(firsts, f)
		}
	}
	if len(firsts) < 2 {
		return nil
	}
	var names []string
	for _, f := range firsts[:min(len(firsts), 3)] {
		names = append(names, fmt.Sprintf("%.64q (%d of the images, such as %q)", cmp.Or(f.description, f.series), counts[f.series], f.Name))
	}
	return fmt.Errorf("it holds %d DICOM series, among them %s; put each in a folder of its own", len(firsts), strings.Join(names, ", "))
}
