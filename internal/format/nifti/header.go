package nifti

import (
	"encoding/binary"
	"io"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/oedbench/oedbench/internal/format/raster"
)

// field is where a header holds a number, or the first of a list.
type field struct {
	at   int
	kind raster.Kind
	bits int
}

func integer(at, bits int) field { return field{at, raster.Signed, bits} }
func float(at, bits int) field   { return field{at, raster.Float, bits} }

// version holds the places of the fields that are read.
type version struct {
	size, magicAt                int
	dim, dataType, pixDim, units field
	offset, scale                field
	formCodes, quaternion, rows  field
}

var versions = []version{
	{
		size: 348, magicAt: 344, dim: integer(40, 16), dataType: integer(70, 16), pixDim: float(76, 32), units: integer(123, 8),
		offset: float(108, 32), scale: float(112, 32), formCodes: integer(252, 16), quaternion: float(256, 32), rows: float(280, 32),
	},
	{
		size: 540, magicAt: 4, dim: integer(16, 64), dataType: integer(12, 16), pixDim: float(104, 64), units: integer(500, 32),
		offset: integer(168, 64), scale: float(176, 64), formCodes: integer(344, 32), quaternion: float(352, 64), rows: float(400, 64),
	},
}

// read returns value i of a field.
func (f field) read(b []byte, order binary.ByteOrder, i int) float64 {
	s := raster.Sample{Kind: f.kind, Bits: f.bits, Order: order}
	return s.Value(s.Word(b[f.at:], i))
}

// versionOf goes by the header's size and its count of axes, since Analyze has
// no magic. The order is nil if b starts no header.
func versionOf(b []byte) (version, binary.ByteOrder) {
	for _, v := range versions {
		for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
			if len(b) < v.dim.at+v.dim.bits/8 || order.Uint32(b) != uint32(v.size) {
				continue
			}
			if axes := v.dim.read(b, order, 0); axes >= 1 && axes <= 7 {
				return v, order
			}
		}
	}
	return version{}, nil
}

// header is what the versions have in common.
type header struct {
	order                binary.ByteOrder
	detached             bool
	sides                []float64 // the fastest axis first
	dataType, units      int
	offset               float64
	slope, intercept     float64
	height, width, depth float64 // of a voxel
	across, down         r3.Vec  // zero if they are unknown
}

func readHeader(file *io.SectionReader) (*header, error) {
	b, err := raster.Head(file, versions[1].size)
	v, order := versionOf(b)
	switch {
	case order == nil && err == nil:
		return nil, raster.Damaged("it does not begin with a NIfTI header")
	case order == nil || len(b) < v.size:
		return nil, err
	}
	get := func(f field, i int) float64 { return f.read(b, order, i) }
	length := func(axis int) float64 {
		if v.pixDim.bits == 32 {
			return raster.Decimal(float32(get(v.pixDim, axis)))
		}
		return get(v.pixDim, axis)
	}
	h := &header{
		order: order, dataType: int(get(v.dataType, 0)), offset: get(v.offset, 0),
		slope: get(v.scale, 0), intercept: get(v.scale, 1), width: math.Abs(length(1)), height: math.Abs(length(2)), depth: length(3),
	}
	for axis := range int(get(v.dim, 0)) {
		h.sides = append(h.sides, get(v.dim, 1+axis))
	}

	switch string(b[v.magicAt:][:3]) {
	case "n+1", "n+2":
		if h.offset == 0 { // left unset, with the pixels after the four bytes that announce extensions
			h.offset = float64(v.size + 4)
		}
		if h.offset < float64(v.size) {
			return nil, raster.Damaged("its vox_offset, %g, lies within its header", h.offset)
		}
	case "ni1", "ni2":
		h.detached = true
	default: // Analyze, whose lengths are in mm, and which has other fields in place of the orientation
		h.detached = true
		h.units = 2
		return h, nil
	}
	h.units = int(get(v.units, 0))
	switch {
	case get(v.formCodes, 1) > 0: // a matrix of 3×4
		h.across = r3.Vec{X: get(v.rows, 0), Y: get(v.rows, 4), Z: get(v.rows, 8)}
		h.down = r3.Vec{X: get(v.rows, 1), Y: get(v.rows, 5), Z: get(v.rows, 9)}
	case get(v.formCodes, 0) > 0: // a unit quaternion without its real part
		q := r3.Vec{X: get(v.quaternion, 0), Y: get(v.quaternion, 1), Z: get(v.quaternion, 2)}
		rotation := r3.Rotation{Real: math.Sqrt(max(1-r3.Norm2(q), 0)), Imag: q.X, Jmag: q.Y, Kmag: q.Z}
		h.across = rotation.Rotate(r3.Vec{X: 1})
		h.down = rotation.Rotate(r3.Vec{Y: 1})
	}
	return h, nil
}
