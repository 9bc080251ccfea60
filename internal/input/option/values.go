package option

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/oedbench/oedbench/internal/fault"
	"github.com/oedbench/oedbench/internal/format/numlist"
)

// ParseList reads a setting's list of numbers: 0,45,90, a range start:stop:step, or @file.
func ParseList(name, text string) ([]float64, error) {
	column := "angle"
	if name == "weights" || name == "alphas" || name == "betas" {
		column = strings.TrimSuffix(name, "s")
	}
	values, err := numlist.ParseColumn(text, column)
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
