package npy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
)

// Magic begins every .npy file.
const Magic = "\x93NUMPY"

const (
	maxHeaderBytes = 1 << 20
	maxRank        = 64 // NumPy's own limit
)

// header describes the values that follow it.
type header struct {
	dtype   dtype
	fortran bool
	shape   []int
}

// readHeader also returns the number of bytes that it consumed.
func readHeader(r io.Reader, size int64) (header, int64, error) {
	if size == 0 {
		return header{}, 0, errors.New("the file is empty")
	}
	length, start, err := readPreamble(r)
	if err != nil {
		return header{}, 0, err
	}
	if start+length > size {
		return header{}, 0, errTruncated
	}
	if length > maxHeaderBytes {
		return header{}, 0, fmt.Errorf("damaged .npy header: it claims to be %d bytes long", length)
	}
	text := make([]byte, length)
	if err := readFull(r, text); err != nil {
		return header{}, 0, err
	}
	h, err := parseHeader(string(text))
	return h, start + length, err
}

// readPreamble returns the length of the header's text and where it starts.
func readPreamble(r io.Reader) (length, start int64, err error) {
	var b [12]byte
	if err := readFull(r, b[:8]); err != nil {
		return 0, 0, err
	}
	if string(b[:6]) != Magic {
		return 0, 0, errors.New("not a .npy file")
	}
	switch b[6] {
	case 1:
		start = 10
	case 2, 3:
		start = 12
	default:
		return 0, 0, fmt.Errorf(".npy format version %d.%d is not supported; versions 1 to 3 are", b[6], b[7])
	}
	err = readFull(r, b[8:start])
	return int64(binary.LittleEndian.Uint32(b[8:])), start, err
}

// The header is a Python dictionary with three keys, in any order.
var (
	descrEntry = regexp.MustCompile(`['"]descr['"]\s*:\s*(?:['"]([^'"]*)['"]|([\[(]))`)
	orderEntry = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeEntry = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([^)]*)\)`)
)

func parseHeader(text string) (h header, err error) {
	descr := descrEntry.FindStringSubmatch(text)
	order := orderEntry.FindStringSubmatch(text)
	shape := shapeEntry.FindStringSubmatch(text)
	if descr == nil || order == nil || shape == nil {
		return h, errors.New("damaged .npy header: it needs descr, fortran_order and shape")
	}
	if descr[2] != "" {
		return h, errors.New("the array is structured; save one numeric field of it")
	}
	if h.dtype, err = parseDtype(descr[1]); err != nil {
		return h, err
	}
	h.fortran = order[1] == "True"
	h.shape, err = parseShape(shape[1])
	return h, err
}

// parseShape reads the inside of a tuple such as "(3,)" or, from Python 2,
// "(3L, 4L)".
func parseShape(tuple string) ([]int, error) {
	tuple = strings.TrimSuffix(strings.TrimSpace(tuple), ",")
	if tuple == "" {
		return nil, nil
	}
	var shape []int
	for field := range strings.SplitSeq(tuple, ",") {
		n, err := strconv.Atoi(strings.TrimSuffix(strings.TrimSpace(field), "L"))
		if err != nil || n < 0 || len(shape) == maxRank {
			return nil, fmt.Errorf("damaged .npy header: %.60q is not a shape", tuple)
		}
		shape = append(shape, n)
	}
	return shape, nil
}

// FormatShape writes a shape as NumPy does: "()", "(3,)" or "(3, 4)".
func FormatShape(shape []int) string {
	fields := make([]string, len(shape))
	for i, n := range shape {
		fields[i] = strconv.Itoa(n)
	}
	if len(shape) == 1 {
		return "(" + fields[0] + ",)"
	}
	return "(" + strings.Join(fields, ", ") + ")"
}
