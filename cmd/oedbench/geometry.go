package main

import (
	"cmp"
	"strings"

	"github.com/spf13/pflag"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/tomo"
)

// geometryFlags describe the built-in scanner. Their lengths are in any one unit.
type geometryFlags struct {
	PixelSize      float64 `json:"pixel-size,omitempty"`
	Pitch          float64 `json:"pitch,omitempty"`
	Offset         float64 `json:"offset,omitempty"`
	SourceAxis     float64 `json:"source-axis,omitempty"`
	SourceDetector float64 `json:"source-detector,omitempty"`
}

func (g *geometryFlags) addGeometry(s *pflag.FlagSet, pixelSizeHelp string) {
	s.Float64Var(&g.SourceAxis, "source-axis", 0, "for a fan beam: the distance from the source to the axis")
	s.Float64Var(&g.SourceDetector, "source-detector", 0, "for a fan beam: the distance from the source to the detector")
	s.Float64Var(&g.PixelSize, "pixel-size", 0, pixelSizeHelp)
	s.Float64Var(&g.Pitch, "pitch", 0, "width of a detector cell (default a pixel's shadow)")
	s.Float64Var(&g.Offset, "offset", 0, "position of the detector's middle, from the shadow of the axis")
}

var positiveLengths = []string{"source-axis", "source-detector", "pixel-size", "pitch"}

func (g *geometryFlags) magnification() float64 {
	if g.SourceAxis == 0 || g.SourceDetector == 0 {
		return 1
	}
	return g.SourceDetector / g.SourceAxis
}

// scanner returns the scanner for images whose pixels are zoom times the size that the flag gives.
func (g *geometryFlags) scanner(height, width, rays int, zoom float64) (*tomo.Scanner, error) {
	scanner, err := tomo.New(tomo.Geometry{
		Height: height, Width: width, Rays: rays, PixelSize: cmp.Or(g.PixelSize, 1) * zoom,
		Pitch: g.Pitch, Offset: g.Offset, SourceToAxis: g.SourceAxis, SourceToDetector: g.SourceDetector,
	})
	if err != nil {
		return nil, usage("%w", err)
	}
	return scanner, nil
}

// parseSectors reads LO:HI,LO:HI,…
func parseSectors(flag, text string) (sectors []engine.Sector, err error) {
	if text == "" {
		return nil, nil
	}
	for part := range strings.SplitSeq(text, ",") {
		var s engine.Sector
		if s.Min, s.Max, err = parseInterval(flag, part); err != nil {
			return nil, usage("%w; a sector across 0° is written as 300:420 or -60:60", err)
		}
		sectors = append(sectors, s)
	}
	return sectors, nil
}
