package mtx

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const (
	bufferBytes  = 64 << 10
	maxLineBytes = 1 << 20
)

var gzipMagic = []byte{0x1f, 0x8b}

// lines streams the lines of a file that are not blank.
type lines struct {
	scanner *bufio.Scanner
	number  int
	text    []byte   // valid until the next line is read
	fields  [][]byte // of the text, up to a comment
}

func newLines(r io.Reader) (*lines, error) {
	buffered := bufio.NewReader(r)
	r = buffered
	if head, _ := buffered.Peek(2); bytes.Equal(head, gzipMagic) { // an error recurs on reading
		z, err := gzip.NewReader(buffered)
		if err != nil {
			return nil, unreadable(err)
		}
		r = z
	}
	s := bufio.NewScanner(transform.NewReader(r, unicode.BOMOverride(transform.Nop)))
	s.Buffer(make([]byte, bufferBytes), maxLineBytes)
	s.Split(splitLines)
	return &lines{scanner: s}, nil
}

// splitLines ends a line at LF, CRLF or CR.
func splitLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	for i, c := range data {
		switch {
		case c > '\r':
		case c == '\r' && i+1 == len(data) && !atEOF:
			return 0, nil, nil
		case c == '\r' && i+1 < len(data) && data[i+1] == '\n':
			return i + 2, data[:i], nil
		case c == '\r' || c == '\n':
			return i + 1, data[:i], nil
		}
	}
	if atEOF && len(data) > 0 {
		return len(data), data, nil
	}
	return 0, nil, nil
}

// next moves to the next line. It leaves out a line that an error cut short.
func (l *lines) next() bool {
	for l.scanner.Scan() && l.scanner.Err() == nil {
		l.number++
		l.text = bytes.TrimSpace(l.scanner.Bytes())
		if len(l.text) > 0 {
			return true
		}
	}
	return false
}

// nextFields moves to the next line that is more than a comment, and splits it.
func (l *lines) nextFields() bool {
	for l.next() {
		l.fields = l.fields[:0]
		rest, _, _ := bytes.Cut(l.text, []byte{'%'})
		for len(rest) > 0 {
			n := 0
			for n < len(rest) && rest[n] > ' ' {
				n++
			}
			if n > 0 {
				l.fields = append(l.fields, rest[:n])
			}
			rest = rest[min(n+1, len(rest)):]
		}
		if len(l.fields) > 0 {
			return true
		}
	}
	return false
}

// ended returns the error that ended the lines early, or else otherwise.
func (l *lines) ended(otherwise error) error {
	switch err := l.scanner.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return fmt.Errorf("line %d is longer than 1 MiB", l.number+1)
	case err != nil:
		return unreadable(err)
	}
	return otherwise
}

func unreadable(err error) error { return fmt.Errorf("the file is truncated or damaged: %w", err) }

func (l *lines) errorf(format string, args ...any) error {
	return fmt.Errorf("line %d: %w", l.number, fmt.Errorf(format, args...))
}

// parseValue also reads Fortran's 1.5D+02. A value that overflows is infinite.
func parseValue(field []byte) (float64, error) {
	text := field
	for i, c := range field {
		if c|0x20 == 'd' {
			var buffer [32]byte
			text = append(buffer[:0], field...)
			text[i] = 'e'
			break
		}
	}
	v, err := strconv.ParseFloat(string(text), 64)
	if err != nil && !errors.Is(err, strconv.ErrRange) || bytes.IndexByte(field, '_') >= 0 {
		return 0, fmt.Errorf("%.40q is not a number; write plain values such as 22.5", field)
	}
	return v, nil
}

// parseCount reads a size or an index. It may be written as a float, as
// numpy.savetxt does.
func parseCount(field []byte) (int, error) {
	n := 0
	for i, c := range field {
		if c < '0' || c > '9' || i == 15 {
			v, err := parseValue(field)
			if err != nil || v != math.Trunc(v) || v < 0 || v > 1<<53 {
				return 0, fmt.Errorf("%.40q is not a whole number from 0 to 2^53", field)
			}
			return int(v), nil
		}
		n = 10*n + int(c-'0')
	}
	return n, nil
}
