package serial

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"strings"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/recording"
)

const (
	pieceSize = 1 << 14 // the most samples of a channel that one Read returns

	// silence is the shortest pause that counts as lost samples, not as a delay on the way.
	silence = 2 * time.Second

	// The real rate may differ from the stated one by this share, plus latency seconds of samples.
	rateTolerance = 0.02
	latency       = 0.3

	// What the firmware says.
	ready   = "#pulsegraph ready"
	refused = "#pulsegraph error: "
)

// source places a decoder's rows in time.
type source struct {
	link      *link
	rate      float64
	tell      func(string)
	info      recording.Info
	positions []int // of each channel in a row

	partial []byte // a line still without its end
	heard   []byte // some of the latest text, for a message
	refusal string
	decoder decoder
	queue   []entry

	now, last time.Time // when the present arrival and the last row came
	counter   int       // of the last frame
	broken    bool      // the stream has been interrupted since the last row
	unplugged bool

	since   time.Time // from when the real rate is measured; zero after a break
	counted float64   // samples since then
	offRate bool      // the user has been told

	lost, damaged int // what the user has been told of
	told          time.Time
}

// entry is a row, and the number of samples that are missing before it.
type entry struct {
	gap int
	row []float64
}

func newSource(l *link, rate float64, tell func(string)) *source {
	s := &source{link: l, rate: rate, tell: tell}
	s.decoder.emit = s.add
	return s
}

func (s *source) Info() *recording.Info { return &s.info }

func (s *source) Close() error { return s.link.close() }

func (s *source) Read(dst [][]float64, channels []int) error {
	for i, c := range channels {
		if c < 0 || c >= len(s.positions) {
			return fmt.Errorf("%s: there is no channel at position %d", s.link.name, c)
		}
		dst[i] = dst[i][:0]
	}
	for len(s.queue) == 0 || len(s.queue) < pieceSize && len(s.link.arrivals) > 0 {
		select {
		case a := <-s.link.arrivals:
			s.take(a)
		case <-s.link.stop:
			if len(s.queue)+len(s.link.arrivals) == 0 {
				return io.EOF
			}
		}
	}
	for n := 0; n < pieceSize && len(s.queue) > 0; n++ {
		e := &s.queue[0]
		for i, c := range channels {
			v := math.NaN()
			if e.gap == 0 {
				v = e.row[s.positions[c]]
			}
			dst[i] = append(dst[i], v)
		}
		if e.gap--; e.gap < 0 {
			s.queue = s.queue[1:]
		}
	}
	return nil
}

func (s *source) warn(format string, args ...any) {
	if s.tell != nil {
		s.tell(s.link.name + ": " + fmt.Sprintf(format, args...))
	}
}

func (s *source) take(a arrival) {
	s.now = a.at
	if a.unplugged {
		select {
		case <-s.link.stop:
		default:
			s.warn("the sensor is unplugged; waiting for it to come back")
		}
		s.unplugged, s.partial = true, nil
		s.interrupt()
		return
	}
	if a.waited > silence && a.waited.Seconds()*s.rate > 4 && s.decoder.flowing {
		s.interrupt()
	}
	for _, c := range a.data {
		if c == '\n' || c == '\r' {
			s.takeLine()
		} else if len(s.partial) <= maxLine {
			s.partial = append(s.partial, c)
		}
	}
	if s.heard == nil && len(s.partial) > 0 {
		s.heard = bytes.Clone(s.partial[:min(len(s.partial), 40)])
	}
	s.checkRate()
	if damaged := s.decoder.damaged - s.damaged; s.lost+damaged > 0 && s.now.Sub(s.told) > 10*time.Second {
		s.warn("%d samples lost, from %d damaged lines or on the way; check the cable and baud", max(s.lost, damaged), damaged)
		s.lost, s.damaged, s.told = 0, s.decoder.damaged, s.now
	}
}

func (s *source) interrupt() {
	s.broken, s.since = true, time.Time{}
	s.decoder.restart()
}

func (s *source) takeLine() {
	line := strings.TrimSpace(string(s.partial))
	if len(s.partial) > maxLine {
		line = "\ufffd"
	}
	if s.partial = s.partial[:0]; line == "" {
		return
	}
	s.heard = append(s.heard[:0], line[:min(len(line), 40)]...)
	if reason, ok := strings.CutPrefix(line, refused); ok {
		s.refusal = reason
	} else if strings.HasSuffix(line, ready) {
		s.interrupt()
		s.link.send(fmt.Sprintf("\nstart %g\n", s.rate), "\nstop\n")
	} else {
		s.decoder.take(line)
	}
}

// add queues a row. The gap before it comes from the counter if that can be trusted, and after a
// break in the stream from the clock.
func (s *source) add(row []float64, counter int) {
	gap := 0
	if !s.last.IsZero() {
		// Rows that the decoder held back came before now.
		byClock := max(0, int(math.Round(s.now.Sub(s.last).Seconds()*s.rate))-max(1, len(s.decoder.held)))
		byCounter := (counter - s.counter - 1 + counterSpan) % counterSpan
		restarted := counter == 0 && byCounter > 0 || byCounter >= counterSpan/2
		switch {
		case counter < 0 && !s.broken:
		case counter < 0:
			gap = byClock
		case counter == s.counter && !s.broken:
			return // a repeat
		case !s.broken && !restarted:
			gap = byCounter
			s.lost += gap
		case math.Abs(float64(byCounter-byClock)) <= latency*s.rate+rateTolerance*float64(byClock), byCounter == 0 && !s.unplugged:
			gap = byCounter
		default:
			gap, s.broken, s.since = byClock, true, time.Time{}
		}
		if s.broken && gap > 0 {
			s.warn("samples are arriving again, after a gap of %.3g s", float64(gap)/s.rate)
		}
	}
	s.queue = append(s.queue, entry{gap, row})
	s.last, s.counter, s.counted = s.now, counter, s.counted+float64(gap+1)
	s.broken, s.unplugged = false, false
}

// checkRate compares the count of samples with the clock, from the end of one arrival to another's.
func (s *source) checkRate() {
	if !s.last.Equal(s.now) || s.offRate {
		return
	}
	if s.since.IsZero() {
		s.since, s.counted = s.now, 0
	}
	elapsed := s.now.Sub(s.since).Seconds()
	if elapsed >= 2 && math.Abs(s.counted-elapsed*s.rate) > (rateTolerance*elapsed+latency)*s.rate+1 {
		s.offRate = true
		s.warn("samples arrive at about %.4g Hz, not the stated %g Hz, so times and heart rates are off; correct rate, or pace the sensor with a timer",
			s.counted/elapsed, s.rate)
	}
}
