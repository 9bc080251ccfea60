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
//	is     "positive" if zero only stands for the default; "matrix" if an array can replace its file
//	auto   the bool field that the value "auto" sets
package option

import (
	"cmp"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/oedbench/oedbench/internal/fault"
)

// Option is one setting of one struct.
type Option struct {
	Name, Help, Topic, Arg  string
	Saved, Positive, Matrix bool

	value, auto reflect.Value
}

// List is the settings of some structs.
type List []Option

// Of returns the settings of the structs that these point to.
func Of(structs ...any) (list List) {
	for _, pointer := range structs {
		s := reflect.ValueOf(pointer).Elem()
		for _, field := range reflect.VisibleFields(s.Type()) {
			tag := field.Tag.Get
			if tag("help") == "" {
				continue
			}
			key, _, _ := strings.Cut(tag("json"), ",")
			list = append(list, Option{
				cmp.Or(tag("flag"), key), tag("help"), tag("topic"), tag("arg"),
				tag("flag") == "", tag("is") == "positive", tag("is") == "matrix",
				s.FieldByIndex(field.Index), s.FieldByName(tag("auto")),
			})
		}
	}
	return list
}

// Find returns the setting of that name.
func (l List) Find(name string) (Option, bool) {
	if i := slices.IndexFunc(l, func(o Option) bool { return o.Name == name }); i >= 0 {
		return l[i], true
	}
	return Option{}, false
}

// MeasuredTopics are the topics of the settings that apply to measured data too.
var MeasuredTopics = []string{"scanner", "reconstruction", "resources"}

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
