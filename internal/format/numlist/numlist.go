// Package numlist parses the lists of numbers that the command line takes.
package numlist

import (
	"errors"
	"fmt"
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
