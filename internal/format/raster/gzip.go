package raster

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"io"
)

const gzipMagic = "\x1f\x8b\x08" // with the method, which is always Deflate

// IsGzipped reports whether a file starts as gzip does.
func IsGzipped(file io.ReaderAt) bool {
	var start [len(gzipMagic)]byte
	n, _ := file.ReadAt(start[:], 0) // the format's reader reports a failure
	return string(start[:n]) == gzipMagic
}

// Inflate undoes gzip or zlib, whichever r starts with.
func Inflate(r io.Reader) (io.Reader, error) {
	buffered := bufio.NewReader(r)
	if start, _ := buffered.Peek(len(gzipMagic)); string(start) == gzipMagic {
		return gzip.NewReader(buffered)
	}
	return zlib.NewReader(buffered)
}

// Head returns the first n bytes of a file, which it unpacks if it is gzipped.
// With an error, it returns those that it got.
func Head(file *io.SectionReader, n int) (b []byte, err error) {
	var r io.Reader = io.NewSectionReader(file, 0, file.Size())
	if IsGzipped(file) {
		r, err = Inflate(r)
		if err != nil {
			return nil, ReadError(err)
		}
	}
	b = make([]byte, n)
	n, err = io.ReadFull(r, b)
	return b[:n], ReadError(err)
}

// Unzipped returns what a file's first bytes hold, to tell the format by.
func Unzipped(start []byte) []byte {
	b, _ := Head(io.NewSectionReader(bytes.NewReader(start), 0, int64(len(start))), 1024) // they end early
	return b
}
