package numlist

import (
	"encoding/csv"
	"regexp"
	"slices"
	"strings"
)

// maxTitles limits the search for a table's header.
const maxTitles = 100

var (
	// spacedUnit finds the unit in "angle (deg) weight", which is no column.
	spacedUnit = regexp.MustCompile(` +([(\[])`)

	// unitCell finds a cell in a row of units below the header.
	unitCell = regexp.MustCompile(`(?i)^[(\[]?(?:-|°|deg(?:rees?)?|grad)?[)\]]?$`)
)

// table is the layout that a header gives.
type table struct {
	separator rune
	names     []string
	at        int // the wanted column
}

// findColumn returns the name and the cells of a table's column, or no cells if
// the lines are no table with such a column. The header may be the comment above them.
func findColumn(lines []line, comment, column string) (string, []line, error) {
	header := comment
	for i, first := range lines[:min(len(lines), maxTitles)] {
		if t, ok := newTable(header, column); ok {
			cell, fits := t.cell(first.text)
			if fits && !hasDigit(first.text) && unitCell.MatchString(cell) {
				continue
			}
			if fits && (leadingValue.MatchString(tidy(cell)) || hasDigit(first.text) && !names(cell, column)) {
				cells, err := t.cells(lines[i:])
				return t.names[t.at], cells, err
			}
		}
		header = first.text
		if !isTitle(header) {
			break
		}
	}
	return "", nil, nil
}

func newTable(header, column string) (t table, ok bool) {
	header = unitSuffix.ReplaceAllString(header, "")
	for _, t.separator = range ";\t, " {
		if t.separator == ' ' {
			header = spacedUnit.ReplaceAllString(header, "$1")
		}
		t.names = trimEmpty(split(header, t.separator))
		if len(t.names) > 1 {
			break
		}
	}
	// A title has spaces and commas too: "Angles, scan 3".
	prose := t.separator == ' ' || t.separator == ',' && strings.Contains(header, ", ")
	if len(t.names) < 2 || prose && !namesAnother(header, column) {
		return t, false
	}
	var found []int
	for i, name := range t.names {
		if names(name, column) {
			found = append(found, i)
		}
	}
	if len(found) > 1 {
		found = slices.DeleteFunc(found, func(i int) bool { return inRadians(t.names[i]) || namesAnother(t.names[i], column) })
	}
	if len(found) != 1 {
		return t, false
	}
	t.at = found[0]
	return t, true
}

// cell returns the wanted cell of a row that fits the header.
func (t table) cell(row string) (string, bool) {
	cells := split(row, t.separator)
	if len(cells) < len(t.names) || len(trimEmpty(cells)) > len(t.names) {
		return "", false
	}
	return strings.TrimSpace(cells[t.at]), true
}

func (t table) cells(rows []line) ([]line, error) {
	cells := make([]line, len(rows))
	for i, row := range rows {
		cell, ok := t.cell(row.text)
		if !ok {
			return nil, row.errorf("%.40q does not have the header's %d columns; fill in what is missing, and write decimals with a point", row.text, len(t.names))
		}
		if _, err := parseNumber(strings.Replace(tidy(cell), ",", ".", 1)); err != nil {
			return nil, row.errorf("column %.40q: %w", t.names[t.at], err)
		}
		cells[i] = line{row.number, cell}
	}
	return cells, nil
}

// split returns a row's cells, which may be quoted.
func split(row string, separator rune) []string {
	if separator == ' ' {
		return strings.Fields(row)
	}
	if !strings.Contains(row, `"`) {
		return strings.Split(row, string(separator))
	}
	r := csv.NewReader(strings.NewReader(row))
	r.Comma, r.LazyQuotes, r.TrimLeadingSpace = separator, true, separator != '\t'
	cells, err := r.Read()
	if err != nil {
		return nil
	}
	return cells
}

// trimEmpty drops the cells that a spreadsheet pads a row with.
func trimEmpty(cells []string) []string {
	for len(cells) > 0 && strings.TrimSpace(cells[len(cells)-1]) == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}
