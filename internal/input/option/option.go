// Package option reads a struct's fields as named settings. One field then
// serves as a flag of the command, a JSON key of the C library and a keyword of Python.
//
// A field is a setting if it has a help tag. These are the tags:
//
//	json   its name, if it is saved with results
//	flag   its name, if it is not
//	help   one line for users
//	topic  the heading that it stands under in the command's help
//	arg    the form of its value, such as FILE or LO:HI
//	is     "positive" if zero only stands for the default; "matrix" if a matrix can replace its file, and "frames" if an array of any shape can
//	auto   the bool field that the value "auto" sets
package option

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/format/numlist"
	"github.com/oedbench/oedbench/internal/input/matrixfile"
)

// Option is one setting of one struct.
type Option struct {
	Name, Help, Topic, Arg          string
	Saved, Positive, Matrix, Frames bool

	value, auto reflect.Value
}

// List is the settings of some structs.
type List []Option

// Of returns the settings of the structs that these point to.
func Of(structs ...any) (list List) {
	for _, pointer := range structs {
		s := reflect.ValueOf(pointer).Elem()
		for _, field := range fieldsOf(s.Type()) {
			tag := field.Tag.Get
			if tag("help") == "" {
				continue
			}
			key, _, _ := strings.Cut(tag("json"), ",")
			var auto reflect.Value
			if name := tag("auto"); name != "" {
				auto = s.FieldByName(name)
			}
			list = append(list, Option{
				cmp.Or(tag("flag"), key), tag("help"), tag("topic"), tag("arg"),
				tag("flag") == "", tag("is") == "positive", tag("is") == "matrix", tag("is") == "frames",
				s.FieldByIndex(field.Index), auto,
			})
		}
	}
	return list
}

// fields holds the visible fields of each type, as a command asks for them dozens of times while it starts.
var fields sync.Map

func fieldsOf(t reflect.Type) []reflect.StructField {
	known, ok := fields.Load(t)
	if !ok {
		known = reflect.VisibleFields(t)
		fields.Store(t, known)
	}
	return known.([]reflect.StructField)
}

// Find returns the setting of that name.
func (l List) Find(name string) (Option, bool) {
	if i := slices.IndexFunc(l, func(o Option) bool { return o.Name == name }); i >= 0 {
		return l[i], true
	}
	return Option{}, false
}

// MeasuredTopics are the topics of the settings that apply to measured data too.
var MeasuredTopics = []string{"scanner", "reconstruction", "photons", "resources"}

// SimulatedTopics are those that apply to a simulated scan without its reconstruction.
var SimulatedTopics = []string{"images", "part", "scanner", "simulation", "photons", "resources"}

// Without returns the settings but for those of these names.
func (l List) Without(names ...string) List {
	return slices.DeleteFunc(slices.Clone(l), func(o Option) bool { return slices.Contains(names, o.Name) })
}

// ForKnownPart returns the settings of a measurement and of a study that apply where a scan is compared with a known part.
func (l List) ForKnownPart() List {
	return slices.DeleteFunc(l.Without("weights", "hardening", "calibrate", "solver", "kernels"), func(o Option) bool {
		isOwn := slices.Contains([]string{"sinogram", "counts", "scanner", "resources"}, o.Topic) || slices.Contains([]string{"out", "units", "window", "flip-y", "defect-size", "tolerance"}, o.Name)
		return !isOwn
	})
}

// DescribesImages reports whether a setting decides what the images are.
func (o Option) DescribesImages() bool {
	return o.Topic == "images" || o.Topic == "part" || slices.Contains([]string{"seed", "volume", "pixel-size", "memory", "workers"}, o.Name)
}

// Topics returns the settings under these topics.
func (l List) Topics(topics ...string) List {
	return slices.DeleteFunc(slices.Clone(l), func(o Option) bool { return !slices.Contains(topics, o.Topic) })
}

// CheckPositive checks the positive settings that are not zero, and those whose names are given.
func (l List) CheckPositive(given []string) error {
	for _, o := range l {
		if o.Positive && (!o.value.IsZero() || slices.Contains(given, o.Name)) {
			if err := RequirePositive(o.Name, o.String()); err != nil {
				return err
			}
		}
	}
	return nil
}

// RequirePositive checks a setting's number.
func RequirePositive(name, text string) error {
	if v, _ := strconv.ParseFloat(text, 64); !(v > 0 && v <= math.MaxFloat64) {
		return fault.Invalid("--%s must be positive and finite, got %s", name, text)
	}
	return nil
}

// Type names the form of the value.
func (o Option) Type() string {
	kinds := map[reflect.Kind]string{reflect.Bool: "bool", reflect.Int: "N", reflect.Uint64: "N", reflect.String: "NAME"}
	return cmp.Or(o.Arg, kinds[o.value.Kind()], "X")
}

// String returns the value as Set reads it.
func (o Option) String() string {
	switch value := reflect.Indirect(o.value); {
	case o.auto.IsValid() && o.auto.Bool():
		return "auto"
	case !value.IsValid():
		return ""
	default:
		return fmt.Sprint(value)
	}
}

// Set reads the value.
func (o Option) Set(text string) (err error) {
	if o.auto.IsValid() {
		o.auto.SetBool(text == "auto")
		if text == "auto" {
			return nil
		}
	}
	want := "a number"
	switch p := o.value.Addr().Interface().(type) {
	case *string:
		*p = text
	case *float64:
		*p, err = strconv.ParseFloat(text, 64)
	case **float64:
		*p = new(float64)
		**p, err = strconv.ParseFloat(text, 64)
	case **int:
		*p, want = new(int), "a whole number"
		**p, err = strconv.Atoi(text)
	case *bool:
		want = "true or false"
		*p, err = strconv.ParseBool(text)
	case *uint64:
		want = "a whole number that is not negative"
		*p, err = strconv.ParseUint(text, 0, 64)
	case *int:
		var n int64
		n, err = strconv.ParseInt(text, 0, 0)
		*p, want = int(n), "a whole number"
	}
	if err != nil {
		return fault.Invalid("--%s must be %s, got %q", o.Name, want, text)
	}
	return nil
}

// ParseList reads a setting's list of numbers: 0,45,90, a range start:stop:step, or @file, of text or of arrays.
func ParseList(name, text string) ([]float64, error) {
	column := "angle"
	if name == "weights" || name == "tilts" || name == "alphas" || name == "tvs" || name == "views" || name == "betas" {
		column = strings.TrimSuffix(name, "s")
	}
	parse := numlist.ParseColumn
	if spec, ok := strings.CutPrefix(text, "@"); ok && matrixfile.Is(spec) {
		parse, text = matrixfile.List, spec
	}
	values, err := parse(text, column)
	if err != nil {
		return nil, fault.Invalid("--%s: %w", name, err)
	}
	return values, nil
}

// ParseInterval reads a setting's LO:HI.
func ParseInterval(name, text string) (lo, hi float64, err error) {
	first, second, _ := strings.Cut(text, ":")
	lo, errLo := strconv.ParseFloat(strings.TrimSpace(first), 64)
	hi, errHi := strconv.ParseFloat(strings.TrimSpace(second), 64)
	if errLo != nil || errHi != nil || !(lo < hi) || math.IsInf(lo, 0) || math.IsInf(hi, 0) {
		return 0, 0, fault.Invalid("--%s must be LO:HI, two finite numbers with LO below HI, got %q", name, text)
	}
	return lo, hi, nil
}

// SetValue sets the option from a decoded JSON value. A list is written in the option's form, so
// [1, 2] is 1,2 or 1:2 or 1x2, and [[0, 70], [110, 180]] is 0:70,110:180. A null in a list is left empty.
func (o Option) SetValue(value any) error { return o.Set(o.format(value)) }

func (o Option) format(value any) string {
	items, isList := value.([]any)
	switch {
	case value == nil:
		return ""
	case !isList:
		return fmt.Sprint(value)
	}
	separator, parts := ",", make([]string, len(items))
	if strings.Contains(o.Arg, "LO:HI") {
		separator = ":"
	} else if strings.Contains(o.Arg, "HxW") {
		separator = "x"
	}
	for i, item := range items {
		parts[i] = o.format(item)
		if _, nested := item.([]any); nested {
			separator = ","
		}
	}
	return strings.Join(parts, separator)
}

// DecodeJSON reads one JSON value into v. Numbers keep their digits.
func DecodeJSON(text string, v any) error {
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	err := decoder.Decode(v)
	if err == nil && decoder.More() {
		return errors.New("it holds more than one value")
	}
	return err
}
