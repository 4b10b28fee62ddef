package wfdb

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"github.com/mewkiz/flac"
)

// flacDensity bounds the samples of a channel in one byte of FLAC: a block of 65,535 equal ones
// takes more than 10 bytes.
const flacDensity = 6554

// flacReader decodes a signal file in format 508, 516 or 524. Each signal is a FLAC channel.
type flacReader struct {
	stream   *flac.Stream
	perFrame int
	pending  [][]int32 // of each channel, decoded and not yet handed out
	skip     int64     // samples of each channel still to be dropped
	end      error     // why there is no more: io.EOF, or damage
}

func newFLACReader(r io.Reader, f *signalFile) (*flacReader, error) {
	// The library would allocate whatever a first block of another kind asks for.
	buffered := bufio.NewReader(r)
	if start, _ := buffered.Peek(5); len(start) < 5 || string(start[:4]) != "fLaC" || start[4]&0x7f != 0 {
		return nil, fmt.Errorf("%s: not a FLAC file, though the header says format %d", f.path, f.signals[0].format)
	}
	stream, err := flac.New(buffered)
	if err != nil {
		return nil, fmt.Errorf("%s: damaged FLAC header: %w", f.path, err)
	}
	if info := stream.Info; int(info.NChannels) != len(f.signals) || int(info.BitsPerSample) > f.storage.bits {
		return nil, fmt.Errorf("%s: holds %d signals of %d bits, but the header says %d of %d",
			f.path, info.NChannels, info.BitsPerSample, len(f.signals), f.storage.bits)
	}
	return &flacReader{
		stream:   stream,
		perFrame: f.signals[0].perFrame,
		pending:  make([][]int32, len(f.signals)),
		skip:     f.signals[0].offset,
	}, nil
}

// decode adds one block to pending.
func (r *flacReader) decode() (err error) {
	defer func() {
		if p := recover(); p != nil { // the library indexes by what a damaged block says
			err = fmt.Errorf("malformed block: %v", p)
		}
	}()
	block, err := r.stream.ParseNext()
	if err != nil {
		return err
	}
	if len(block.Subframes) != len(r.pending) {
		return errors.New("the number of channels changes")
	}
	for _, sub := range block.Subframes {
		if len(sub.Samples) != int(block.BlockSize) {
			return errors.New("a block has the wrong length")
		}
	}
	drop := min(r.skip, int64(block.BlockSize))
	r.skip -= drop
	for c, sub := range block.Subframes {
		r.pending[c] = append(r.pending[c], sub.Samples[drop:]...)
	}
	return nil
}

// read returns up to n frames, laid out as in an uncompressed file.
func (r *flacReader) read(n int, b *scratch) []int32 {
	for r.end == nil && len(r.pending[0]) < n*r.perFrame {
		r.end = r.decode()
	}
	n = min(n, len(r.pending[0])/r.perFrame)
	width := r.perFrame * len(r.pending)
	b.samples = resize(b.samples, n*width)
	for c, samples := range r.pending {
		for i := range n {
			copy(b.samples[i*width+c*r.perFrame:], samples[i*r.perFrame:][:r.perFrame])
		}
		r.pending[c] = samples[n*r.perFrame:]
	}
	return b.samples
}

// frames returns the length of a file of the given size. It decodes the file only when the FLAC
// header does not say.
func (r *flacReader) frames(size int64) int64 {
	n := min(int64(r.stream.Info.NSamples), size*flacDensity)
	if r.stream.Info.NSamples != 0 {
		return max(0, n-r.skip) / int64(r.perFrame)
	}
	for r.decode() == nil {
		n += int64(len(r.pending[0]))
		for c := range r.pending {
			r.pending[c] = r.pending[c][:0]
		}
	}
	return n / int64(r.perFrame)
}
