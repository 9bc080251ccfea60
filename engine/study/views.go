package study

import (
	"cmp"
	"fmt"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/internal/design"
	"github.com/oedbench/oedbench/engine/internal/hidden"
	"github.com/oedbench/oedbench/engine/internal/population"
	"github.com/oedbench/oedbench/engine/internal/scanner"
	"github.com/oedbench/oedbench/engine/internal/stored"
	"github.com/oedbench/oedbench/internal/input/option"
	"github.com/oedbench/oedbench/internal/output/text"
)

// Views is a given design: lists, or a saved one. A list is 0,45,90, a range start:stop:step without its stop, or @file.
type Views struct {
	Angles  string `flag:"angles" topic:"views" arg:"LIST" help:"angles in degrees, or an operator's views (default all of those)"`
	Weights string `flag:"weights" topic:"views" arg:"LIST" help:"the views' weights (default all 1)"`
	Tilts   string `flag:"tilts" topic:"views" arg:"LIST" help:"with --volume, the views' tilts in degrees (default all 0)"`
	// Design may also be the JSON text of a saved design.
	Design string `flag:"design" topic:"views" arg:"FILE" help:"use the design saved in this file or folder, with its settings"`
}

// read returns the design. A saved one goes to saved, and its settings replace those that were not given.
func (v *Views) read(set *Settings, input Input, saved *stored.Design) (d engine.Design, err error) {
	if _, err := set.readScannerFile(); err != nil {
		return d, err
	}
	if path, _ := input.(Path); (set.Mount != "" || set.Inspect && population.IsPart(string(path))) && !set.flags().IsGiven("volume") {
		set.Volume = true
	}
	switch {
	case v.Design == "":
		d.Angles, err = set.flags().Numbers("angles", v.Angles)
	case v.Angles != "":
		return d, invalid("give either --angles or --design, not both")
	default:
		if *saved, err = stored.ReadDesign(v.Design); err == nil {
			path, _ := input.(Path)
			saved.DropForeign(string(path), set.flags())
			d, err = engine.Design(saved.Views()), saved.Adopt(set.flags())
		}
	}
	weights, errWeights := set.flags().Numbers("weights", v.Weights)
	if weights != nil {
		d.Weights = weights
	}
	if err := cmp.Or(err, errWeights); err != nil {
		return d, err
	}
	return d, scanner.ReadTilts((*design.Design)(&d), v.Tilts, set.Volume, set.flags())
}

// completeDesign gives a design its defaults, which for an operator are all its views, and checks that the detector sees the images.
func (s *Study) completeDesign(d engine.Design, v *Views) (engine.Design, error) {
	switch {
	case d.Angles == nil && s.operator == nil:
		return d, invalid("scoring a design needs --angles LIST or --design FILE")
	case d.Angles == nil:
		d.Angles = s.operator.Angles()
	case s.operator == nil && v.Design == "":
		s.Settings.flags().QuestionAngles("angles", d.Angles)
	}
	return d, s.checkCoverage(design.Design(d))
}

// withTilts gives a design for volumes tilts of zero, unless it has others.
func (s *Settings) withTilts(d design.Design) design.Design {
	if s.Volume && d.Tilts == nil {
		d.Tilts = make([]float64, len(d.Angles))
	}
	return d
}

func (s *Study) checkCoverage(d design.Design) error {
	if !s.Settings.Volume {
		return nil
	}
	return scanner.CheckCoverage(hidden.Of(s.Problem).Model, s.images.Images, d, s.Settings.Notice)
}

// Candidates reads a list of views to choose from. An empty one stands for all of an operator's views,
// or for every degree of the scanner's period. Sectors may lie in either half of the circle, so with them it is all of that.
func (s *Study) Candidates(list string, sectors bool) ([]float64, error) {
	angles, err := s.Settings.flags().Numbers("candidates", list)
	switch {
	case err != nil:
		return nil, err
	case angles == nil && s.operator != nil:
		return s.operator.Angles(), nil
	case angles == nil && sectors:
		return option.ParseList("candidates", wholeCircle)
	case angles == nil:
		return option.ParseList("candidates", fmt.Sprintf("0:%g:1", s.scanner.Period()))
	case s.operator == nil:
		s.Settings.flags().QuestionAngles("candidates", angles)
	}
	return angles, nil
}

const wholeCircle = "0:360:1"

func (s *Study) loadTaken() (err error) {
	if s.Settings.Taken != "" {
		s.method.Engine.Taken, err = option.ParseList("taken", s.Settings.Taken)
		s.Settings.Taken = text.List(s.method.Engine.Taken, -1) // a saved design must not depend on a file of angles
	}
	if len(s.method.Engine.Taken) > 1 && s.method.Own.Operator == nil {
		s.Settings.flags().QuestionAngles("taken", s.method.Engine.Taken)
	}
	return err
}
