package numlist

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/oedbench/oedbench/internal/format/pattern"
)

// lookalikes replaces what word processors and keyboards give for a minus
// sign and a degree sign.
var lookalikes = strings.NewReplacer("−", "-", "º", "°", "˚", "°")

var degrees = pattern.Lazy(`(?i)([\d.])[ \p{Zs}]*(?:°|deg(?:rees?)?\b)`)

// tidy trims a row and gives its signs one spelling.
func tidy(row string) string {
	row = lookalikes.Replace(strings.TrimSpace(row))
	if strings.ContainsAny(row, "°dD") {
		row = degrees().ReplaceAllString(row, "$1°")
	}
	return row
}

// unbracket removes the brackets around a list from Python, MATLAB or JSON.
func unbracket(s string) string {
	if inner := strings.TrimSpace(s); strings.HasPrefix(inner, "[") && strings.HasSuffix(inner, "]") {
		return strings.Replace(s[:strings.LastIndex(s, "]")], "[", "", 1)
	}
	return s
}

var emptyField = pattern.Lazy(`^,|[,;]\s*[,;]`)

// isSeparator leaves out no-break spaces, which group the digits of one number.
func isSeparator(r rune) bool { return r == ',' || r == ';' || r == ' ' || r == '\t' }

// parseRow reads the values in a tidy row. Separators at its end are ignored,
// as spreadsheets pad rows with them.
func parseRow(row string) ([]float64, error) {
	row = strings.TrimRightFunc(row, isSeparator)
	if strings.ContainsAny(row, ",;") && emptyField().MatchString(row) {
		return nil, fmt.Errorf("%.40q has a gap where a value should be; fill it or remove the extra separator", row)
	}
	var values []float64
	groups := 0
	for group := range strings.SplitSeq(strings.TrimPrefix(row, ";"), ";") {
		groups++
		for field := range strings.FieldsFuncSeq(group, isSeparator) {
			v, err := parseNumber(field)
			if err != nil {
				return nil, err
			}
			values = append(values, v)
			if len(values) > maxValues {
				return nil, errTooMany
			}
		}
	}
	if groups > 1 && len(values) > groups {
		return nil, fmt.Errorf("%.40q mixes semicolons with other separators, like a table; use one kind of separator", row)
	}
	return values, nil
}

// parseNumber reads a finite decimal number, which may be quoted and may end
// in a degree sign.
func parseNumber(field string) (float64, error) {
	text := strings.TrimSpace(field)
	if len(text) > 2 && text[0] == text[len(text)-1] && (text[0] == '"' || text[0] == '\'') {
		text = text[1 : len(text)-1]
	}
	text = strings.TrimSuffix(text, "°")
	v, err := strconv.ParseFloat(text, 64)
	switch {
	case math.IsNaN(v) || math.IsInf(v, 0):
		return 0, fmt.Errorf("%.40q is not finite; remove it or replace it with a number", field)
	case err != nil || strings.ContainsAny(text, "xX_"):
		return 0, fmt.Errorf("%.40q is not a number; write plain values such as 22.5", field)
	}
	return v, nil
}
