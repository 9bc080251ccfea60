// Package numlist parses the lists of numbers that the command line takes.
package numlist

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"

	"github.com/oedbench/oedbench/internal/format/textfile"
)

// maxValues limits the length of a list.
const maxValues = 1_000_000

var (
	errEmpty   = errors.New("the list holds no numbers")
	errTooMany = errors.New("it has more than a million values")
)

// Parse reads a list in one of three forms:
//
//	0,45,90    the values themselves
//	0:180:45   start:stop:step, without the stop
//	@file      a text file that holds one row or one column of values
//
// The result holds between one and a million finite values. Input that has
// more than one likely reading is refused, with a single line that names the
// place, the value and the fix.
func Parse(spec string) ([]float64, error) { return ParseColumn(spec, "") }

// ParseColumn is Parse, but also reads a table with a header, from which it
// takes the column that a word starting with column names, in any case.
// "angle" also stands for theta, θ, deg and Winkel.
func ParseColumn(spec, column string) ([]float64, error) {
	column = strings.ToLower(column)
	if path, ok := strings.CutPrefix(spec, "@"); ok {
		if path == "" {
			return nil, errors.New("@ must be followed by a file name")
		}
		values, err := parseFile(path, column)
		if err != nil {
			return nil, fmt.Errorf("file %q: %w", path, err)
		}
		return values, nil
	}
	spec = strings.TrimSpace(spec)
	switch {
	case strings.ContainsAny(spec, "\r\n"): // as from "$(cat file)"
		return parseText(spec, column)
	case strings.Contains(spec, ":"):
		values, err := parseRange(spec)
		if err != nil {
			return nil, fmt.Errorf("range %.80q: %w", spec, err)
		}
		return values, nil
	}
	return parseInline(spec, column)
}

func parseInline(spec, column string) ([]float64, error) {
	rows := []line{{1, tidy(unbracket(spec))}}
	// Where commas are the only separator, "0,90" is two values by definition,
	// and in brackets the semicolon of [0,1;45,1] ends a matrix's row.
	if row := rows[0].text; strings.ContainsAny(row, "; \t\"°") {
		if unbracket(spec) != spec && strings.Contains(row, ";") && strings.Contains(row, ",") {
			return nil, fmt.Errorf("%.40q looks like a table; keep one row or one column, with decimal points", spec)
		}
		if err := pointDecimals(rows, "", column); err != nil {
			return nil, errors.Unwrap(err)
		}
	}
	values, err := parseRow(rows[0].text)
	if err == nil && len(values) == 0 {
		return nil, errEmpty
	}
	return values, err
}

func parseFile(path, column string) ([]float64, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	return parseText(text, column)
}

// stopTolerance is the share of a step within which a value counts as the
// stop, so that a rounded step such as 180/7 does not add a last value.
const stopTolerance = 1e-6

// parseRange reads start:stop:step. It works in exact fractions, so each value
// is what typing it in decimal would give.
func parseRange(spec string) ([]float64, error) {
	fields := strings.Split(tidy(spec), ":")
	if len(fields) != 3 {
		return nil, errors.New("write start:stop:step, such as 0:180:1")
	}
	var parts [3]float64
	for i, field := range fields {
		var err error
		if parts[i], err = parseNumber(field); err != nil {
			return nil, err
		}
	}
	start, stop, step := parts[0], parts[1], parts[2]
	count, err := countSteps(start, stop, step)
	if err != nil {
		return nil, err
	}
	return progression(decimal(start), decimal(step), count), nil
}

func countSteps(start, stop, step float64) (int, error) {
	if step == 0 {
		return 0, errors.New("the step is zero")
	}
	span := new(big.Rat).Sub(decimal(stop), decimal(start))
	steps, _ := span.Quo(span, decimal(step)).Float64()
	count := max(1, math.Ceil(steps-stopTolerance))
	switch {
	case start == stop:
		return 0, errors.New("it is empty, as the stop is left out; the order is start:stop:step")
	case (stop > start) != (step > 0):
		return 0, errors.New("it is reversed: the step leads away from the stop; the order is start:stop:step")
	case count > maxValues:
		return 0, errTooMany
	case count <= 2 && 0 < stop && stop < step:
		return 0, fmt.Errorf("it looks like MATLAB's start:step:stop; write %g:%g:%g, which leaves out the stop, or list the values", start, step, stop)
	}
	return int(count), nil
}

// decimal returns the shortest decimal fraction that rounds to the finite v.
func decimal(v float64) *big.Rat {
	r, _ := new(big.Rat).SetString(strconv.FormatFloat(v, 'e', -1, 64))
	return r
}

// progression returns start + i·step for i below count, each rounded once.
func progression(start, step *big.Rat, count int) []float64 {
	numerator := new(big.Int).Mul(start.Num(), step.Denom())
	increment := new(big.Int).Mul(step.Num(), start.Denom())
	denominator := new(big.Float).SetInt(new(big.Int).Mul(start.Denom(), step.Denom()))
	exact, quotient := new(big.Float), new(big.Float).SetPrec(53)
	values := make([]float64, count)
	for i := range values {
		values[i], _ = quotient.Quo(exact.SetPrec(0).SetInt(numerator), denominator).Float64()
		numerator.Add(numerator, increment)
	}
	return values
}
