package study

import (
	"cmp"
	"math"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/internal/input/option"
	"github.com/oedbench/oedbench/internal/input/stack"
	"github.com/oedbench/oedbench/internal/output/report"
)

// chooseWindow returns the values to map to 0 and 1, or nil to keep the images as they are.
func (s *Study) chooseWindow() (*[2]float64, error) {
	switch window := s.Settings.Window; {
	case window == "none":
		return nil, nil
	case window != "":
		lo, hi, err := option.ParseInterval("window", window)
		return &[2]float64{lo, hi}, err
	case s.origin.BuiltIn:
		return &[2]float64{0, 1}, nil
	case s.engine.Inequalities.Matrix != nil || s.engine.Equalities.Right != nil:
		return nil, nil // a whole problem has brought right sides in the images' own units
	}
	w, err := s.survey.Window()
	if err != nil {
		return nil, invalid("%s: %w; give it with --window LO:HI", s.Source.Name, err)
	}
	return &[2]float64{w.Lo, w.Hi}, nil
}

// padding says what becomes of the pixels that were not reconstructed.
type padding struct {
	air      float64 // their new value
	unmarked bool    // there are some that the file does not mark, beside any NaN
}

func (p padding) fill(survey *stack.Survey, image []float64) {
	stack.Fill(image, p.air)
	if p.unmarked {
		survey.FillUnmarked(image, p.air)
	}
}

// choosePadding makes padding 0 in the window, or without one gives it the level of air.
func (s *Study) choosePadding() padding {
	own, _ := s.survey.Window() // a constant stack's still starts at its value
	value, unmarked := s.survey.Unmarked(own)
	p := padding{own.Lo, unmarked && !s.origin.BuiltIn}
	w := s.Source.Window
	switch {
	case w == nil: // the values are kept, where there are any
		p.unmarked = false
	case s.Settings.Window != "":
		// Padding below the window is clipped anyway, and a window that starts at it says that it is air.
		p = padding{w[0], p.unmarked && value > own.Lo}
	default:
		p.air = w[0]
	}
	if s.survey.Padded > 0 {
		s.Settings.notice("%.3g %% of the pixels are padding, or NaN around the images, and are taken for air.", 100*s.survey.Padded)
	}
	if p.unmarked {
		s.Settings.notice("The value %g around every image is taken for padding, and becomes air. If it is air itself, give --window %g:%g.",
			value, min(value, own.Lo), own.Hi)
	}
	return p
}

// explainWindow says why the default window is not the stack's range, or what is wrong with the user's.
func (s *Study) explainWindow() {
	set, v, w := &s.Settings, s.survey, s.Source.Window
	if set.Window != "" {
		s.questionWindow()
		return
	}
	if w == nil || s.origin.BuiltIn {
		return
	}
	own, _ := v.Window()
	if own.Raised {
		set.notice("Air is at %.4g, so the window starts there. Lower values, down to %.4g, are taken for noise or artefacts, and become air too.", own.Lo, v.Least)
	}
	if own.Hot {
		set.notice("The window ends at %.4g. Only lone pixels are brighter, up to %.4g, and they are taken for faults.", own.Hi, v.Greatest)
	}
	if value, ok := v.Doubtful(); ok {
		set.notice("The value %g around every image is taken for air. If it is padding, give --window %g:%g.", value, v.Air.Inner, own.Hi)
	}
	if v.Filled() {
		set.notice("No air was found, so the least value, %.4g, is taken for it. If the object fills the field, give air's value with --window LO:HI.", v.Least)
	}
}

// questionWindow speaks up if the user's window cuts into the object, or leaves air far from 0.
func (s *Study) questionWindow() {
	set, v := &s.Settings, s.survey
	own, _ := v.Window()
	w := *cmp.Or(s.Source.Window, &[2]float64{0, own.Hi - own.Lo})
	if s.Source.Window != nil {
		const few = 1e-3
		if lost := v.Lost(w[0], w[1]); lost > few {
			set.notice("The window clips %.3g %% of the pixels.", 100*lost)
		}
	}
	constraint, _ := engine.ParseConstraint(cmp.Or(set.Constraint, "box")) // a bad one is refused later
	bounded := constraint&^engine.Mass != engine.None && !s.traits.Linear && set.Lower == "" && set.Ci == ""
	if !v.Air.Found || !bounded || s.origin.BuiltIn {
		return
	}
	// What counts is the gap beside the object's contrast, however far above that the window ends.
	gap := v.Air.Level - w[0]
	far := gap > stack.Close*(min(w[1], own.Hi)-w[0])
	if s.Source.Window == nil {
		far = math.Abs(gap) > stack.Close*(own.Hi-own.Lo)
	}
	if far {
		set.notice("Air is at %.4g, which --window %s does not make 0, so the lower bound loses its strength. The default window is %.6g:%.6g.",
			v.Air.Level, set.Window, own.Lo, own.Hi)
	}
}

// histogram shows the stored values, with the window.
func (s *Study) histogram() *report.Histogram {
	v := s.survey
	if v == nil {
		return nil
	}
	h := &report.Histogram{Lo: v.Least, Hi: v.Greatest, Window: s.Source.Window}
	if w := h.Window; w != nil {
		// A few outliers must not squeeze the window into a corner.
		width := w[1] - w[0]
		h.Lo, h.Hi = min(w[0], max(h.Lo, w[0]-width)), max(w[1], min(h.Hi, w[1]+width))
	}
	if !(h.Lo < h.Hi) || math.IsInf(2*(h.Hi-h.Lo), 0) {
		return nil
	}
	if v.Air.Found && v.Air.Level >= h.Lo && v.Air.Level <= h.Hi {
		h.Air = &v.Air.Level
	}
	const bins = 128
	h.Shares = v.Histogram(h.Lo, h.Hi, bins)
	return h
}
