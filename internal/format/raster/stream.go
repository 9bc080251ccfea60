package raster

import (
	"errors"
	"io"
)

// Stream is the part of a file that holds its images, compressed or not. It
// keeps its place, so images that are read in order are decompressed once.
type Stream struct {
	Start   int64                              // in the file
	End     int64                              // of the last image, in the stream
	Inflate func(io.Reader) (io.Reader, error) // nil if there is no compression

	file  *io.SectionReader
	r     io.Reader
	place int64
}

// Bytes returns n bytes from an offset in the stream.
func (s *Stream) Bytes(file *io.SectionReader, offset, n int64) (b []byte, err error) {
	b = make([]byte, n)
	if s.Inflate == nil {
		return b, ReadFull(io.NewSectionReader(file, s.Start+offset, n), b)
	}
	r, place := s.r, s.place
	s.r = nil
	if r == nil || s.file != file || offset < place {
		if r, err = s.Inflate(io.NewSectionReader(file, s.Start, file.Size()-s.Start)); err != nil {
			return nil, ReadError(err)
		}
		place = 0
	}
	if _, err := io.CopyN(io.Discard, r, offset-place); err != nil {
		return nil, ReadError(err)
	}
	if err := ReadFull(r, b); err != nil {
		return nil, err
	}
	if offset+n == s.End {
		return b, Finish(r, 0)
	}
	s.file, s.r, s.place = file, r, offset+n
	return b, nil
}

// Finish reads past the padding that is left in r, so that a decompressor
// reaches its checksum.
func Finish(r io.Reader, padding int64) error {
	if _, err := io.CopyN(io.Discard, r, padding+1); !errors.Is(err, io.EOF) {
		return ReadError(err)
	}
	return nil
}
