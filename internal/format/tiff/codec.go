package tiff

import (
	"bufio"
	"compress/zlib"
	"io"
	"math/bits"

	"golang.org/x/image/tiff/lzw"

	"github.com/oedbench/oedbench/internal/format/raster"
)

// The compressions that are read.
const (
	uncompressed = 1
	lempelZiv    = 5
	deflate      = 8
	packBits     = 32773
	oldDeflate   = 32946
)

type codec struct {
	maxRatio int64 // the most by which it can shrink its input
	open     func(*bufio.Reader) (io.Reader, error)
}

var codecs = map[int]codec{
	uncompressed: {1, func(r *bufio.Reader) (io.Reader, error) { return r, nil }},
	lempelZiv:    {4096 * 8 / 12, func(r *bufio.Reader) (io.Reader, error) { return lzw.NewReader(r, lzw.MSB, 8), nil }},
	packBits:     {64, func(r *bufio.Reader) (io.Reader, error) { return &runReader{r: r}, nil }},
	deflate:      {raster.MaxDeflateRatio, inflate},
	oldDeflate:   {raster.MaxDeflateRatio, inflate},
}

var codecNames = map[int]string{
	2: "CCITT", 3: "CCITT Group 3", 4: "CCITT Group 4", 6: "JPEG", 7: "JPEG", 33003: "JPEG 2000", 33005: "JPEG 2000",
	34712: "JPEG 2000", 34887: "LERC", 34925: "LZMA", 34933: "PNG", 50000: "Zstandard", 50001: "WebP", 50002: "JPEG XL",
}

func inflate(r *bufio.Reader) (io.Reader, error) { return zlib.NewReader(r) }

// runReader undoes PackBits.
type runReader struct {
	r       *bufio.Reader
	buffer  [128]byte
	pending []byte
}

func (u *runReader) Read(b []byte) (int, error) {
	for len(u.pending) == 0 {
		code, err := u.r.ReadByte()
		switch {
		case err != nil:
		case code < 128:
			u.pending = u.buffer[:code+1]
			_, err = io.ReadFull(u.r, u.pending)
		case code > 128:
			u.pending = u.buffer[:257-int(code)]
			code, err = u.r.ReadByte()
			for i := range u.pending {
				u.pending[i] = code
			}
		}
		if err != nil {
			return 0, err
		}
	}
	n := copy(b, u.pending)
	u.pending = u.pending[n:]
	return n, nil
}

// bitReverser mirrors each byte.
type bitReverser struct{ io.Reader }

func (r bitReverser) Read(b []byte) (int, error) {
	n, err := r.Reader.Read(b)
	for i := range n {
		b[i] = bits.Reverse8(b[i])
	}
	return n, err
}
