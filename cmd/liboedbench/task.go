//go:build cgo

package main

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/oedbench/oedbench/engine"
	"github.com/oedbench/oedbench/engine/study"
	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/input/option"
)

// task is a job of package study, with its settings and its input.
type task struct {
	settings study.Settings
	input    study.Input
	frames   map[string]*study.Array // for the settings that take an array of any shape
	options  option.List             // the settings that it takes
	// unlessVolume, if not nil, refuses an array that only the settings of volumes take.
	unlessVolume error
	// run returns a result, or nil, with or without an error.
	run func(ctx context.Context, progress func(engine.Progress)) (any, error)
}

func newTask(name string) (*task, error) {
	t := &task{settings: study.DefaultSettings(), frames: map[string]*study.Array{}}
	all := option.Of(&t.settings)
	switch name {
	case "plan":
		var search study.Search
		t.options = append(option.Of(&search), all...)
		t.run = func(ctx context.Context, progress func(engine.Progress)) (any, error) {
			search.Progress = progress
			return orNil(study.NewPlan(ctx, t.input, t.settings, search))
		}
	case "views":
		var counting study.Counting
		t.options = append(option.Of(&counting), all...)
		t.run = func(ctx context.Context, progress func(engine.Progress)) (any, error) {
			counting.Progress = progress
			return orNil(study.CountViews(ctx, t.input, t.settings, counting))
		}
	case "risk":
		var scoring study.Scoring
		t.options = append(option.Of(&scoring), all...)
		t.run = func(ctx context.Context, _ func(engine.Progress)) (any, error) {
			return orNil(study.Risk(ctx, t.input, t.settings, scoring))
		}
	case "reconstruct":
		var m study.Measurement
		m.Arrays = t.frames
		t.options = append(option.Of(&m), all.Topics(option.MeasuredTopics...)...)
		t.run = func(ctx context.Context, progress func(engine.Progress)) (any, error) {
			m.Progress = progress
			return orNil(study.Reconstruct(ctx, t.input, t.settings, m))
		}
	case "locate", "inspect":
		m := study.Measurement{Arrays: t.frames}
		var known struct {
			Part string `flag:"part" is:"frames" help:"the part's file"`
		}
		t.options = append(option.Of(&m, &t.settings).ForKnownPart(), option.Of(&known)...)
		t.run = func(ctx context.Context, _ func(engine.Progress)) (any, error) {
			var part study.Input = study.Path(known.Part)
			if array := t.frames["part"]; array != nil {
				part = array
			} else if known.Part == "" {
				return nil, fault.Invalid(`%s needs the setting or the array "part"`, name)
			}
			if name == "locate" {
				return orNil(study.Locate(ctx, part, t.input, t.settings, m))
			}
			return orNil(inspect(ctx, part, t.input, t.settings, m))
		}
	case "project":
		var p study.Projecting
		t.options = append(option.Of(&p), all.Topics(option.SimulatedTopics...)...)
		t.run = func(ctx context.Context, _ func(engine.Progress)) (any, error) {
			return orNil(study.Project(ctx, t.input, t.settings, p))
		}
	case "open":
		t.options = all
		t.run = func(context.Context, func(engine.Progress)) (any, error) {
			return orNil(study.Open(t.input, t.settings))
		}
	case "load", "generate":
		t.options = slices.DeleteFunc(all, func(o option.Option) bool {
			return !o.DescribesImages() || name == "load" && slices.Contains([]string{"window", "copies", "play", "defects"}, o.Name)
		})
		t.run = func(context.Context, func(engine.Progress)) (any, error) {
			if name == "generate" {
				return orNil(study.Prepare(t.input, t.settings))
			}
			return orNil(study.Load(t.input, t.settings))
		}
	default:
		return nil, fault.Invalid("unknown task %q: choose plan, views, risk, project, reconstruct, locate, inspect, open, load or generate", name)
	}
	return t, nil
}

func inspect(ctx context.Context, part, scan study.Input, settings study.Settings, m study.Measurement) (*study.Examination, error) {
	inspector, err := study.NewInspector(part, settings, m)
	if err != nil {
		return nil, err
	}
	r, err := inspector.Inspect(ctx, scan)
	if err == nil && m.Out != "" {
		err = r.Save(ctx, m.Out)
	}
	return r, err
}

// orNil keeps a nil pointer from becoming a value that is not nil.
func orNil[T any](result *T, err error) (any, error) {
	if result == nil {
		return nil, err
	}
	return result, err
}

// find returns the setting of a key, which may have _ for -, and notes that it was given.
func (t *task) find(key string) (option.Option, error) {
	o, ok := t.options.Find(strings.ReplaceAll(key, "_", "-"))
	if !ok {
		return o, fault.Invalid("unknown flag: --%s", strings.ReplaceAll(key, "_", "-"))
	}
	t.settings.Given = append(t.settings.Given, o.Name)
	return o, nil
}

// setJSON reads an object of settings. A null leaves its setting at the default.
func (t *task) setJSON(object string) error {
	var values map[string]any
	var loaded struct{ Origin study.Origin }
	if err := cmp.Or(option.DecodeJSON(object, &values), option.DecodeJSON(object, &loaded)); err != nil {
		return fault.Invalid("the settings are not a JSON object of flags: %w", err)
	}
	if array, ok := t.input.(*study.Array); ok {
		array.Origin = loaded.Origin
	}
	for _, key := range slices.Sorted(maps.Keys(values)) {
		if key == "origin" || values[key] == nil {
			continue
		}
		o, err := t.find(key)
		if err == nil {
			err = o.SetValue(values[key])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// setArray gives a setting an array: as its matrix if it takes one, and else as its list.
func (t *task) setArray(key string, m mat.Matrix) error {
	if key == "theta" {
		t.settings.Arrays[key] = m
		return nil
	}
	o, err := t.find(key)
	dense, isDense := m.(*mat.Dense)
	switch {
	case err != nil:
		return err
	case o.Matrix:
		t.settings.Arrays[o.Name] = m
		return nil
	case !isDense:
		return fault.Invalid("--%s takes no sparse matrix", o.Name)
	}
	var rows []any
	for i := range dense.RawMatrix().Rows {
		var row []any
		for _, v := range dense.RawRowView(i) {
			row = append(row, strconv.FormatFloat(v, 'f', -1, 64))
		}
		rows = append(rows, row)
	}
	return o.SetValue(rows)
}
