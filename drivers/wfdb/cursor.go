package wfdb

import (
	"math"
	"os"

	"github.com/pulsegraph/pulsegraph/drivers/internal/limit"
)

// cursor reads a signal file frame by frame. Signals with different skews have a cursor each, so
// that skew needs no buffer.
type cursor struct {
	*signalFile
	skew   int64
	wanted []int // which of the requested channels it fills

	file *os.File
	next int64 // frame
	flac *flacReader
	sums []int32 // format 8: each signal's latest sample
}

// open places the cursor on its signals' first frame, which their skew may put later than the file's.
func (c *cursor) open(b *scratch) (err error) {
	if c.file, err = os.Open(c.path); err != nil {
		return err
	}
	frame := c.skew
	switch {
	case c.storage.compressed():
		if c.flac, err = newFLACReader(c.file, c.signalFile); err != nil {
			return err
		}
		c.flac.skip += frame * int64(c.flac.perFrame)
	case c.storage.differences:
		for _, s := range c.signals {
			c.sums = append(c.sums, int32(s.initial))
		}
		for c.next < frame {
			skipped, err := c.read(int(min(frame-c.next, int64(limit.Piece/c.width+1))), b)
			if err != nil {
				return err
			} else if len(skipped) == 0 {
				break
			}
		}
	}
	c.next = frame
	return nil
}

// read returns the next n frames, or fewer at the file's end.
func (c *cursor) read(n int, b *scratch) (samples []int32, err error) {
	n = int(max(0, min(int64(n), c.frames-c.next)))
	if c.flac != nil {
		samples = c.flac.read(n, b)
	} else {
		samples, err = c.storage.read(c.file, c.signals[0].offset, c.next*int64(c.width), n*c.width, b)
	}
	n = len(samples) / c.width
	samples = samples[:n*c.width]
	c.next += int64(n)
	if c.storage.differences {
		c.accumulate(samples)
	}
	return samples, err
}

func (c *cursor) accumulate(steps []int32) {
	for len(steps) > 0 {
		for i := range c.signals {
			for range c.signals[i].perFrame {
				c.sums[i] += steps[0]
				steps[0], steps = c.sums[i], steps[1:]
			}
		}
	}
}

// physical appends the signal's samples in the given frames to dst, in its unit.
func (p *place) physical(dst []float64, frames []int32) []float64 {
	width, invalid := p.in.width, int32(-1)<<(p.in.storage.bits-1)
	baseline, gain := float64(p.baseline), p.gain
	for i := p.column; i < len(frames); i += width {
		for _, v := range frames[i : i+p.perFrame] {
			x := (float64(v) - baseline) / gain
			if v == invalid {
				x = math.NaN()
			}
			dst = append(dst, x)
		}
	}
	return dst
}
