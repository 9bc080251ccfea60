package numlist

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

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
