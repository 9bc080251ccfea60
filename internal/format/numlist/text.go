package numlist

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
)

var (
	lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

	// cellError finds a spreadsheet's failed cell, which looks like a comment.
	cellError = regexp.MustCompile(`^#(?:N/A|NV\b|[A-Z]+(?:/0)?[!?])`)
)

// line is a line of a text that is not blank, without its comment.
type line struct {
	number int
	text   string
}

func (l line) errorf(format string, args ...any) error {
	return fmt.Errorf("line %d: %w", l.number, fmt.Errorf(format, args...))
}

// parseText reads one row or one column of values below any titles, or a column of a table.
func parseText(text, column string) ([]float64, error) {
	if row := strings.TrimSpace(text); unbracket(row) != row && !strings.ContainsAny(row, "\r\n") {
		return parseInline(row, column) // such as JSON's [0,90], which has no decimal commas
	}
	lines, comment, err := splitLines(unbracket(lineEnds.Replace(text)))
	if err != nil {
		return nil, err
	}
	header, rows, err := findColumn(lines, comment, column)
	if err != nil {
		return nil, err
	}
	if rows == nil {
		header, rows = skipTitles(lines, column)
	}
	if len(rows) == 0 {
		return nil, errEmpty
	}
	for i := range rows {
		rows[i].text = tidy(rows[i].text)
	}
	if err := checkHeader(cmp.Or(header, comment), rows, column); err != nil {
		return nil, err
	}
	if err := pointDecimals(rows, header, column); err != nil {
		return nil, err
	}
	return parseRows(rows, header)
}

// splitLines also returns the last comment above them, where NumPy puts a header.
func splitLines(text string) (lines []line, comment string, err error) {
	var l line
	for whole := range strings.Lines(text) {
		l.number++
		var remark string
		l.text, remark, _ = strings.Cut(strings.TrimSuffix(whole, "\n"), "#")
		if cell := cellError.FindString(whole[len(l.text):]); cell != "" {
			return nil, "", l.errorf("%.40q is a spreadsheet error; remove it or replace it with a number", cell)
		}
		switch {
		case len(lines) > maxValues+maxTitles:
			return nil, "", errTooMany
		case strings.TrimFunc(strings.TrimSpace(l.text), isSeparator) != "":
			lines = append(lines, l)
		case len(lines) == 0 && remark != "":
			comment = strings.Trim(remark, " ")
		}
	}
	return lines, comment, nil
}

// parseRows refuses a table, whose columns would be interleaved. A list may
// run over several lines if every one but the last ends in a comma.
func parseRows(rows []line, header string) ([]float64, error) {
	var all []float64
	var wide *line // the first row with several values
	wrapped := true
	for i, row := range rows {
		values, err := parseRow(row.text)
		if err != nil && i == 0 && word.MatchString(row.text) && !valueWord.MatchString(row.text) {
			err = fmt.Errorf("%w, or put # before a title", err)
		}
		if err != nil {
			return nil, row.errorf("%w", err)
		}
		all = append(all, values...)
		if len(all) > maxValues {
			return nil, errTooMany
		}
		if len(values) > 1 && wide == nil {
			wide = &rows[i]
		}
		wrapped = wrapped && strings.HasSuffix(row.text, ",") == (i < len(rows)-1)
	}
	switch {
	case len(all) == 0:
		return nil, errEmpty
	case wide == nil:
	case !wrapped && len(rows) > 1:
		return nil, wide.errorf("%.40q has several columns, in a table of %d rows; keep one column, or name the columns in a header such as angle,weight", wide.text, len(rows))
	case countColumns(header) == len(all):
		return nil, wide.errorf("%.40q has a value for each column of the header %.40q; keep one column, or remove the header", wide.text, header)
	}
	return all, nil
}
