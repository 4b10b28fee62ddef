package wfdb

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/drivers/internal/limit"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
)

// maxSignalLines bounds the signal lines of all the segments of a record together.
const maxSignalLines = 200_000

// stretch is a segment in its place on the record's time line.
type stretch struct {
	end    int64   // the frame after its last
	places []place // by channel; nil for a gap
}

// layOut divides the record into stretches, and returns the signal lines that describe its channels.
func (r *Record) layOut(h *header) ([]signal, error) {
	dir, err := folderOf(r.path)
	if err != nil {
		return nil, err
	}
	if h.segments != nil {
		return r.layOutSegments(h, dir)
	}
	s, err := newSegment(h, h.frames, dir, r.warn)
	if err != nil {
		return nil, err
	}
	if h.frames == 0 {
		r.info.Assumed = append(r.info.Assumed, "length taken from the signal file's size")
	}
	r.info.Channels = make([]recording.Channel, len(s.places))
	for i, p := range s.places {
		if p.in != nil {
			r.info.Channels[i].Fault = p.in.fault
		}
	}
	r.adopt(s)
	r.stretches = []stretch{{s.frames, s.places}}
	return h.signals, r.checkGaps(h.signals)
}

// adopt notes a segment's files as the record's.
func (r *Record) adopt(s *segment) {
	for _, f := range s.files {
		r.info.Files = append(r.info.Files, f.path)

	}
}

// checkGaps refuses a record in which a channel has too many samples that no file holds.
func (r *Record) checkGaps(signals []signal) error {
	gaps := slices.Repeat([]int64{r.frames()}, len(signals))
	for _, s := range r.stretches {
		for i, p := range s.places {
			if p.in != nil {
				gaps[i] -= p.in.frames
			}
		}
	}
	for i, s := range signals {
		if gaps[i] > limit.Gap/int64(s.perFrame) {
			return fmt.Errorf("the header claims %.3g samples of %.80q that no file holds; the limit is %d",
				float64(gaps[i])*float64(s.perFrame), s.name, int64(limit.Gap))
		}
	}
	return nil
}

// layOutSegments lays out a multi-segment record. In a fixed layout every segment has the same
// signals in the same order. A variable layout opens with an empty segment that lists them all, and
// the others have any of them, by name.
func (r *Record) layOutSegments(h *header, dir folder) ([]signal, error) {
	var (
		signals      []signal
		end, present int64 // frames: so far, and up to the last segment found
		lines        int
		missing      []string
	)
	variable := h.segments[0].frames == 0
	for i, line := range h.segments {
		end += line.frames
		r.stretches = append(r.stretches, stretch{end: end})
		if line.name == nothing {
			if len(missing) == 0 {
				present = end
			}
			continue
		}
		s, err := r.openSegment(line, h.rate, dir)
		if errors.Is(err, fs.ErrNotExist) && !(variable && i == 0) {
			missing = append(missing, line.name)
			continue
		} else if err != nil {
			return nil, fmt.Errorf("segment %.80s: %w", line.name, err)
		}
		if signals == nil {
			for _, p := range s.places {
				signals = append(signals, *p.signal)
			}
			r.info.Channels = make([]recording.Channel, len(signals))
		}
		if lines += max(len(signals), len(s.places)); lines > maxSignalLines {
			return nil, fmt.Errorf("the segments have more than the limit of %d signals in all", maxSignalLines)
		}
		if r.stretches[i].places, err = r.match(s, signals, variable); err != nil {
			return nil, fmt.Errorf("segment %.80s: %w", line.name, err)
		}
		present = end
	}
	if err := r.checkGaps(signals); err != nil {
		return nil, err
	}
	if len(missing) > 0 {
		if present == 0 {
			return nil, fmt.Errorf("segment %.80s and all others are missing; put them beside the header", missing[0])
		}
		r.warn(fmt.Sprintf("%s: %d segments are missing, from %.80s on: they are gaps, and the record ends with the last one found",
			r.path, len(missing), missing[0]))
		r.stretches = slices.DeleteFunc(r.stretches, func(s stretch) bool { return s.end > present })
	}
	if h.frames != 0 && h.frames != end {
		r.warn(fmt.Sprintf("%s: the segments add up to %d samples, not the %d stated", r.path, end, h.frames))
	}
	return signals, nil
}

func (r *Record) openSegment(line segmentLine, rate float64, dir folder) (*segment, error) {
	path, err := dir.locate(line.name + ".hea")
	if err != nil {
		return nil, err
	}
	data, err := readFile(path, maxHeader)
	if err != nil {
		return nil, err
	}
	if r.headerBytes += len(data); r.headerBytes > 4*maxHeader {
		return nil, fmt.Errorf("the segments' headers are over the limit of %d MiB in all", 4*maxHeader>>20)
	}
	h, err := parseHeader(path, data)
	switch {
	case err != nil:
		return nil, err
	case h.segments != nil:
		return nil, errors.New("it has segments of its own, which the format forbids")
	case math.Abs(h.rate-rate) > 1e-6*math.Abs(rate):
		return nil, fmt.Errorf("its rate is %g Hz, but the record's is %g Hz", h.rate, rate)
	}
	s, err := newSegment(h, line.frames, dir, r.warn)
	if err != nil {
		return nil, err
	}
	r.info.Files = append(r.info.Files, path)
	r.adopt(s)
	for _, f := range s.files {
		if f.fault != nil && line.frames > 0 {
			r.warn(fmt.Sprintf("%v (read as a gap)", f.fault))
		}
	}
	return s, nil
}

// match returns where each of the record's signals is in a segment.
func (r *Record) match(s *segment, signals []signal, byName bool) ([]place, error) {
	places := s.places
	if byName {
		named := map[string][]place{}
		for _, p := range s.places {
			named[p.name] = append(named[p.name], p)
		}
		places = make([]place, len(signals))
		for i, sig := range signals {
			if found := named[sig.name]; len(found) > 0 {
				places[i], named[sig.name] = found[0], found[1:]
			}
		}
	} else if len(places) != len(signals) {
		return nil, fmt.Errorf("it has %d signals, but the first segment has %d", len(places), len(signals))
	}
	for i, p := range places {
		if p.in == nil {
			continue
		}
		if want := signals[i]; p.perFrame != want.perFrame {
			r.info.Channels[i].Fault = fmt.Errorf("%s: the rate of %q changes in %s; open the segments one by one",
				r.path, want.name, p.in.path)
		} else if p.unit != want.unit {
			r.warn(fmt.Sprintf("%s: %q is in %s here, but in %s in the record as a whole", p.in.path, want.name, p.unit, want.unit))
		}
	}
	return places, nil
}
