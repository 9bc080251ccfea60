package matfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"regexp"
)

const headerBytes = 128

// versionError names a format of MATLAB or Octave that is not read.
type versionError string

func (e versionError) Error() string {
	return "it is in " + string(e) + " format, which is not supported; load it and save it again with save('new.mat', '-v7')"
}

var octaveText = regexp.MustCompile(`\A[#%] (?:Created by Octave|name: \w+\r?\n[#%] type: )`)

// readHeader returns the byte order of a file of version 5 to 7.
func readHeader(r io.ReaderAt) (binary.ByteOrder, error) {
	b := make([]byte, headerBytes)
	n, err := r.ReadAt(b, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	switch mark := string(b[124:]); {
	case n == 0:
		return nil, errors.New("the file is empty")
	case mark == "\x00\x01IM":
		return binary.LittleEndian, nil
	case mark == "\x01\x00MI":
		return binary.BigEndian, nil
	case mark == "\x00\x02IM" || mark == "\x02\x00MI" || bytes.HasPrefix(b, []byte("MATLAB 7.3 MAT-file")):
		return nil, versionError("MATLAB's v7.3 (HDF5)")
	case bytes.HasPrefix(b, []byte("\x89HDF\r\n")):
		return nil, versionError("HDF5")
	case octaveText.Match(b):
		return nil, versionError("Octave's text")
	case bytes.HasPrefix(b, []byte("Octave-1-")):
		return nil, versionError("Octave's binary")
	case isVersion4(b, binary.LittleEndian, 0) || isVersion4(b, binary.BigEndian, 1):
		return nil, versionError("MATLAB's v4")
	case n < headerBytes && bytes.HasPrefix(b, []byte("MATLAB 5.0")):
		return nil, errTruncated
	}
	return nil, errors.New("it is not a MATLAB .mat file")
}

// isVersion4 looks for the header of a first matrix, as that format has no
// signature: a type whose decimal digits are the machine, 0, the precision and
// the kind; two extents; a complex flag; and a name with its length.
func isVersion4(b []byte, order binary.ByteOrder, machine uint32) bool {
	code, imaginary, length := order.Uint32(b), order.Uint32(b[12:]), order.Uint32(b[16:])
	return code/100 == 10*machine && code/10%10 <= 5 && code%10 <= 2 && imaginary <= 1 &&
		length >= 2 && length <= 64 && bytes.IndexByte(b[20:], 0) == int(length)-1
}
