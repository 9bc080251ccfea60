package raster

import (
	"bufio"
	"io"
)

// MaxPackBitsRatio is the most by which PackBits can shrink its input.
const MaxPackBitsRatio = 64

// UnpackBits undoes PackBits, the run-length code of TIFF and DICOM.
func UnpackBits(r *bufio.Reader) io.Reader { return &runReader{r: r} }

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
