package matfile

import (
	"bufio"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"io"
	"math"

	"github.com/oedbench/oedbench/internal/format/assemble"
)

// decoder gathers a file's variables.
type decoder struct {
	file   *File
	order  binary.ByteOrder
	budget *assemble.Budget

	namesOnly bool // the arrays' values are passed over
}

func (d *decoder) decode(r *io.SectionReader) (*File, error) {
	order, err := readHeader(r)
	if err != nil {
		return nil, err
	}
	d.file, d.order = &File{variables: map[string]variable{}}, order
	buffer := bufio.NewReader(nil)
	for at := int64(headerBytes); at < r.Size(); {
		buffer.Reset(io.NewSectionReader(r, at, r.Size()-at))
		e, err := d.first(buffer, r.Size()-at)
		if err != nil {
			return nil, err
		}
		at += tagBytes + e.N
		switch {
		case e.kind == miCompressed:
			err = d.compressed(e)
		case e.kind != 0 || e.N != 0: // zeros are padding
			err = d.variable(e, "", 0)
		}
		if err != nil {
			return nil, err
		}
	}
	return d.file, nil
}

// first returns the first element in r, which holds at most size bytes.
func (d *decoder) first(r io.Reader, size int64) (*element, error) {
	outer := element{LimitedReader: io.LimitedReader{R: r, N: size}, order: d.order}
	return outer.next()
}

func (d *decoder) compressed(packed *element) error {
	z, err := zlib.NewReader(packed)
	if err != nil {
		return explain(err)
	}
	e, err := d.first(z, math.MaxInt64)
	if err != nil {
		return err
	}
	if err := d.variable(e, "", 0); err != nil || d.namesOnly {
		return err
	}
	// Reading on verifies the checksum, which some writers leave out.
	switch _, err := io.CopyN(io.Discard, z, e.N+tagBytes); {
	case err == nil:
		return damaged("compressed data runs on after its array")
	case !errors.Is(explain(err), errTruncated):
		return explain(err)
	}
	return nil
}
