package study

import (
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/internal/input/stack"
	"github.com/oedbench/oedbench/internal/output/text"
)

// leaveOutEmpty keeps a search from designing for air. It refuses a stack that holds nothing else.
func (s *Study) leaveOutEmpty() error {
	if s.origin.BuiltIn || !s.traits.OverImages {
		return nil
	}
	if s.purpose != forSearch {
		if s.survey.Void() && s.Settings.Window == "" && s.survey.Least < s.survey.Greatest {
			s.Settings.notice("These images hold only noise, which the window stretches from 0 to 1.")
		}
		return nil
	}
	if s.survey.Plain() {
		if err := s.refuseAir(); err != nil {
			return err
		}
	}
	empty, full := partition(s.source.Places, s.survey.Empty())
	if len(empty) > 0 && len(full) > 0 && !s.Settings.Volume {
		s.Settings.notice("The search leaves out %s without an object: %s.", text.Count(len(empty), "image"), listRuns(empty))
		s.source.Places = full
	}
	return nil
}

// refuseAir judges images without any structure. The rest of the input, if there is any, shows what an object is.
func (s *Study) refuseAir() error {
	chosen := s.source.Places
	name, count := s.Source.Name, text.Count(len(chosen), "image")
	if full := s.placesWithObject(); len(full) > 0 && !slices.ContainsFunc(chosen, func(place int) bool { return slices.Contains(full, place) }) {
		advice := "leave out --count and --slices, as a search skips empty images itself"
		if s.Settings.Slices != 0 && s.Settings.Count == 0 {
			advice = "raise --slices, or leave it out"
		}
		return invalid("%s: there is no object in the %s that were read, but there is in %s (counted from 0); %s", name, count, listRuns(full), advice)
	}
	v := s.survey
	if !v.Void() {
		return nil
	}
	// Only the user's window can tell that one even level is material.
	if s.Settings.Window != "" {
		w, err := s.chooseWindow()
		switch {
		case err != nil:
			return err
		case w == nil && (v.Least != 0 || v.Greatest != 0):
			return nil
		case w != nil && v.Least/2+v.Greatest/2 > w[0]+stack.Close*(w[1]-w[0]):
			return nil
		}
	}
	content := "there is only noise"
	if v.Least == v.Greatest {
		content = fmt.Sprintf("every pixel is %g", v.Least)
	}
	return invalid("%s: there is no object to design for, as %s; give slices through the object, or if it fills the field, air's value with --window LO:HI", name, content)
}

// placesWithObject looks through the whole input, if only a part was read. It is nil if that fails.
func (s *Study) placesWithObject() []int {
	if s.reopen == nil || s.Settings.Volume || s.Settings.Count == 0 && s.Settings.Slices == 0 {
		return nil
	}
	options := s.stackOptions()
	options.Count, options.Slices, options.Notice = 0, 0, nil
	whole, err := s.reopen(options)
	if err != nil {
		return nil
	}
	survey, err := whole.Survey()
	if err != nil || survey.Plain() {
		return nil
	}
	_, full := partition(whole.Places, survey.Empty())
	return full
}

func partition(places []int, isEmpty []bool) (empty, full []int) {
	for k, place := range places {
		if isEmpty[k] {
			empty = append(empty, place)
		} else {
			full = append(full, place)
		}
	}
	return empty, full
}

// listRuns writes ascending numbers as "0 to 9, 20", and only the first few runs.
func listRuns(numbers []int) string {
	const most = 6
	var runs []string
	for len(numbers) > 0 && len(runs) < most {
		n := 1
		for n < len(numbers) && numbers[n] == numbers[0]+n {
			n++
		}
		run := fmt.Sprint(numbers[0])
		if n > 1 {
			run += fmt.Sprint(" to ", numbers[n-1])
		}
		runs, numbers = append(runs, run), numbers[n:]
	}
	if len(numbers) > 0 {
		return fmt.Sprintf("%s and %d more", strings.Join(runs, ", "), len(numbers))
	}
	return strings.Join(runs, ", ")
}

// alignRightSides keeps, of right sides that were given for each image, those of the images that are kept.
func (s *Study) alignRightSides() error {
	if s.source == nil || s.Settings.Volume || s.copies != nil || len(s.places) == s.source.Considered {
		return nil
	}
	for i, right := range []**mat.Dense{&s.engine.Equalities.Right, &s.engine.Inequalities.Right} {
		if *right == nil {
			continue
		}
		rows, cols := (*right).Dims()
		if rows == 1 {
			continue
		}
		if rows != s.source.Considered {
			return invalid("--%s-rhs has %d right sides, and needs one, or one for each of the input's %d images", []string{"ce", "ci"}[i], rows, s.source.Considered)
		}
		kept := mat.NewDense(len(s.places), cols, nil)
		for k, place := range s.places {
			kept.SetRow(k, (*right).RawRowView(place))
		}
		*right = kept
	}
	return nil
}

// placesOf returns the positions in the input of some of the study's images.
func (s *Study) placesOf(indices []int) []int {
	places := make([]int, len(indices))
	for i, index := range indices {
		places[i] = s.places[index]
	}
	return places
}
