package tiff

import (
	"bufio"
	"compress/zlib"
	"io"
	"math/bits"

	"golang.org/x/image/tiff/lzw"

	"github.com/oedbench/oedbench/internal/format/raster"
)

// decode holds only one row of a block at a time.
func (p *page) decode(file *io.SectionReader, dst []float64) error {
	clear(dst)
	raw, words := make([]byte, p.rowBytes()), make([]uint64, p.blockWidth*p.interleaved)
	buffered := bufio.NewReader(nil)
	for i, offset := range p.offsets {
		plane, top, left := p.corner(i)
		var stored io.Reader = io.NewSectionReader(file, offset+p.shift, p.counts[i])
		if p.reversed {
			stored = bitReverser{stored}
		}
		buffered.Reset(stored)
		r, err := codecs[p.compression].open(buffered)
		if err != nil {
			return raster.ReadError(err)
		}
		for y := top; y < top+p.rows(i); y++ {
			if err := raster.ReadFull(r, raw); err != nil {
				return err
			}
			p.unpack(words, raw)
			p.add(dst[y*p.width:][left:min(left+p.blockWidth, p.width)], words, plane)
		}
		if p.compression == deflate || p.compression == oldDeflate {
			if err := raster.Finish(r, int64(p.blockHeight-p.rows(i))*p.rowBytes()); err != nil {
				return err
			}
		}
	}
	if p.colours == 3 {
		for i := range dst {
			dst[i] /= 1000
		}
	}
	return nil
}

// unpack splits a row into samples and undoes the predictor. Sums may carry
// beyond a sample's bits.
func (p *page) unpack(words []uint64, raw []byte) {
	if p.predictor == 3 { // differences of bytes, with all the highest bytes first
		for i := p.interleaved; i < len(raw); i++ {
			raw[i] += raw[i-p.interleaved]
		}
		for i := range words {
			words[i] = 0
			for at := i; at < len(raw); at += len(words) {
				words[i] = words[i]<<8 | uint64(raw[at])
			}
		}
		return
	}
	for i := range words {
		words[i] = p.sample.Word(raw, i)
		if p.predictor == 2 && i >= p.interleaved {
			words[i] += words[i-p.interleaved]
		}
	}
}

// add gives each pixel its grey level, or a plane's share of 1000 times its luma.
func (p *page) add(row []float64, words []uint64, plane int) {
	for c := plane; c < min(plane+p.interleaved, p.colours); c++ {
		for x := range row {
			switch v := p.sample.Value(words[x*p.interleaved+c-plane]); {
			case p.palette != nil:
				row[x] = p.palette[int(v)]
			case p.colours == 3:
				row[x] += raster.LumaWeights[c] * v
			default:
				row[x] = v
			}
		}
	}
}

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
	packBits:     {raster.MaxPackBitsRatio, func(r *bufio.Reader) (io.Reader, error) { return raster.UnpackBits(r), nil }},
	deflate:      {raster.MaxDeflateRatio, inflate},
	oldDeflate:   {raster.MaxDeflateRatio, inflate},
}

var codecNames = map[int]string{
	2: "CCITT", 3: "CCITT Group 3", 4: "CCITT Group 4", 6: "JPEG", 7: "JPEG", 33003: "JPEG 2000", 33005: "JPEG 2000",
	34712: "JPEG 2000", 34887: "LERC", 34925: "LZMA", 34933: "PNG", 50000: "Zstandard", 50001: "WebP", 50002: "JPEG XL",
}

func inflate(r *bufio.Reader) (io.Reader, error) { return zlib.NewReader(r) }

// bitReverser mirrors each byte.
type bitReverser struct{ io.Reader }

func (r bitReverser) Read(b []byte) (int, error) {
	n, err := r.Reader.Read(b)
	for i := range n {
		b[i] = bits.Reverse8(b[i])
	}
	return n, err
}
