package measured

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/geometry"
	"github.com/oedbench/oedbench/engine/internal/scanner"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/format/npy"
	"github.com/oedbench/oedbench/internal/format/textfile"
	"github.com/oedbench/oedbench/internal/input/matrixfile"
)

// readVectors reads twelve numbers for each view. A view's angle is then its place in the list. The scanner gets their usual distances and pitch.
func (s *Scan) readVectors() error {
	if s.Angles != "" || s.Tilts != "" || s.Use != "" || s.Plan.Pitch != 0 || s.Align || s.AutoAxis || s.AxisCell != nil {
		return fault.Invalid("--vectors is the whole geometry, so it can't go with --angles, --tilts, --use, --design, --axis-cell or --align")
	}
	lists, err := s.numbersOfViews()
	if err == nil {
		s.poses, err = geometry.FromNumbers(lists)
	}
	if err != nil {
		return fault.Invalid("--vectors: %s: %w", cmp.Or(s.Vectors.Text, "the array"), err)
	}
	g := scanner.Settings{PixelSize: s.Scanner.PixelSize}
	nearest := slices.MinFunc(s.poses, func(a, b geometry.View) int { return cmp.Compare(r3.Norm(a.Source), r3.Norm(b.Source)) })
	if g.Pitch, g.SourceAxis = nearest.Pitch, r3.Norm(nearest.Source); g.SourceAxis != 0 {
		g.SourceDetector = max(g.SourceAxis, r3.Dot(r3.Sub(nearest.Detector, nearest.Source), nearest.D))
	}
	s.Scanner, s.all = g, design.Design{Angles: design.EqualSteps(len(s.poses), 0, float64(len(s.poses)))}
	return nil
}

// numbersOfViews reads an array, or a text with a line for each view.
func (s *Scan) numbersOfViews() (lists [][]float64, _ error) {
	if s.Vectors.Array != nil || matrixfile.Is(s.Vectors.Text) {
		a, err := s.Read(s.Vectors, "it", "vectors")
		if err == nil && (len(a.Shape) == 0 || len(a.Shape) > 2 || a.Shape[len(a.Shape)-1] != 12) {
			err = fmt.Errorf("it has the shape %s, and needs twelve numbers for each view", npy.FormatShape(a.Shape))
		}
		if err != nil {
			return nil, err
		}
		return slices.Collect(slices.Chunk(a.Values, 12)), nil
	}
	content, err := textfile.Read(s.Vectors.Text)
	for k, line := range strings.Split(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(content), "\n") {
		line, _, _ = strings.Cut(line, "#")
		words := strings.FieldsFunc(line, func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(`,;"`, r) })
		numbers := make([]float64, len(words))
		for i := 0; i < len(words) && err == nil; i++ {
			numbers[i], err = strconv.ParseFloat(words[i], 64)
		}
		switch {
		case len(words) == 0:
		case err != nil || len(words) != 12:
			return nil, fmt.Errorf("line %d is not twelve numbers with decimal points; a comment begins with #", k+1)
		default:
			lists = append(lists, numbers)
		}
	}
	if err == nil && lists == nil {
		err = errors.New("it holds no view")
	}
	return lists, err
}

// travel returns how far the views' middles lie above and below the origin, as in a helix.
func (s *Scan) travel() (height float64) {
	for _, v := range s.poses {
		ray, _ := v.Ray(v.Detector)
		nearest := r3.Sub(v.Detector, r3.Scale(r3.Dot(v.Detector, ray)/r3.Norm2(ray), ray))
		height = max(height, math.Abs(nearest.Z))
	}
	return height
}

// binnedPoses returns those of the binned detector, in units of pixels. It is nil for a scanner without any.
func (s *Scan) binnedPoses(bin int, pixel float64) (poses []geometry.View) {
	for _, v := range s.poses {
		cell, _ := v.Steps()
		v.Detector, v.Pitch = r3.Sub(v.Detector, r3.Scale(float64(s.frames.cells%bin)/2, cell)), v.Pitch*float64(bin)
		poses = append(poses, v.Scaled(1/pixel))
	}
	return poses
}
