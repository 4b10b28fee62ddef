package npy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/pulsegraph/pulsegraph/drivers/internal/lazy"
)

const (
	magic     = "\x93NUMPY"
	maxHeader = 1 << 16 // bytes
)

// header describes the array in a file.
type header struct {
	element
	fortran bool // the first axis varies fastest
	shape   []int64
	size    int64 // bytes before the data
}

// The header is a Python dictionary with these three keys.
var (
	descrEntry = lazy.Regexp(`['"]descr['"]\s*:\s*(?:['"]([^'"]*)['"]|\[)`)
	orderEntry = lazy.Regexp(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeEntry = lazy.Regexp(`['"]shape['"]\s*:\s*\(([^)]*)\)`)
)

func readHeader(r io.Reader) (*header, error) {
	var start [12]byte
	if _, err := io.ReadFull(r, start[:10]); err != nil || string(start[:6]) != magic {
		return nil, errors.New("not a .npy file; save the array with numpy.save")
	}
	h := &header{size: 10}
	switch version := start[6]; version {
	case 1:
	case 2, 3: // the header's length takes four bytes
		h.size += 2
		_, _ = io.ReadFull(r, start[10:]) // the next read fails too
	default:
		return nil, fmt.Errorf("unknown .npy version %d", version)
	}
	length := binary.LittleEndian.Uint32(start[8:])
	if length > maxHeader {
		return nil, fmt.Errorf("a header of %d bytes is over the limit of %d", length, maxHeader)
	}
	dictionary := make([]byte, length)
	if _, err := io.ReadFull(r, dictionary); err != nil {
		return nil, errors.New("cut short inside its header")
	}
	h.size += int64(length)
	return h, h.parse(string(dictionary))
}

func (h *header) parse(dictionary string) (err error) {
	descr := descrEntry().FindStringSubmatch(dictionary)
	order := orderEntry().FindStringSubmatch(dictionary)
	shape := shapeEntry().FindStringSubmatch(dictionary)
	if descr == nil || order == nil || shape == nil {
		return errors.New("the header is damaged: it needs descr, fortran_order and shape")
	}
	if h.element, err = parseElement(descr[1]); err != nil {
		return err
	}
	h.fortran = order[1] == "True"
	for _, word := range strings.Fields(strings.ReplaceAll(shape[1], ",", " ")) {
		n, err := strconv.ParseInt(strings.TrimSuffix(word, "L"), 10, 64) // Python 2 wrote the L
		if err != nil || n < 0 {
			return fmt.Errorf("the header is damaged: %.40q cannot be the length of an axis", word)
		}
		h.shape = append(h.shape, n)
	}
	return nil
}

// formatHeader returns the header of a float64 array with a column for each channel. Its size does
// not depend on the counts, so it can be written again once they are known.
func formatHeader(samples int64, channels int) []byte {
	const size = 128
	shape := fmt.Sprintf("%d, %d", samples, channels)
	if channels == 1 {
		shape = fmt.Sprintf("%d,", samples)
	}
	b := binary.LittleEndian.AppendUint16([]byte(magic+"\x01\x00"), size-10)
	return fmt.Appendf(b, "%-*s\n", size-11, "{'descr': '<f8', 'fortran_order': False, 'shape': ("+shape+"), }")
}
