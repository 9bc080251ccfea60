package nrrd

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/oedbench/oedbench/internal/format/raster"
)

// fromText makes the volume a stream of float64, which are parsed as they are needed.
func fromText(v *raster.Volume, size int64) error {
	count := int64(v.Count) * int64(v.Height) * int64(v.Width)
	if stored := max(size-v.Start, 0); stored < 2*count-1 { // a digit each, and blanks between
		return raster.TooShort(stored, v.Count, v.Height, v.Width)
	}
	precision := 64
	if v.Sample.Kind == raster.Float {
		precision = v.Sample.Bits
	}
	v.Sample = raster.Sample{Kind: raster.Float, Bits: 64, Order: binary.LittleEndian}
	v.Inflate = func(r io.Reader) (io.Reader, error) {
		words := bufio.NewScanner(r)
		words.Split(bufio.ScanWords)
		return &textReader{words: words, count: count, precision: precision}, nil
	}
	return nil
}

// textReader gives the bytes of the numbers in a text.
type textReader struct {
	words       *bufio.Scanner
	read, count int64
	precision   int
	buffer      [8]byte
	pending     []byte
}

func (t *textReader) Read(b []byte) (int, error) {
	if len(t.pending) == 0 {
		if !t.words.Scan() {
			return 0, cmp.Or(t.words.Err(), io.EOF)
		}
		if t.read == t.count {
			return 0, fmt.Errorf("it holds more than the %d values of its sizes", t.count)
		}
		v, err := strconv.ParseFloat(t.words.Text(), t.precision)
		if err != nil {
			return 0, fmt.Errorf("value %d (counted from 0) is %.40q, not a number such as 1.5", t.read, t.words.Text())
		}
		t.read++
		t.pending = binary.LittleEndian.AppendUint64(t.buffer[:0], math.Float64bits(v))
	}
	n := copy(b, t.pending)
	t.pending = t.pending[n:]
	return n, nil
}
