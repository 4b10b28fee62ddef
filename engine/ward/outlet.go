package ward

import (
	"math"
	"strconv"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	outputSamples = 1 << 15 // in one frame, at most
	outputEvents  = 12      // so that the largest events still fit a message
	longGap       = 1024    // missing samples that are sent as a jump in the index
)

// outlet gathers what one output gives during one entry, and makes frames of it.
type outlet struct {
	name     string
	started  bool
	ended    bool           // readers have been told so
	through  float64        // how far the output has come
	floor    float64        // an earlier graph gave everything before this time
	standing []engine.Event // the alarms that readers take to be active

	shadow  []engine.Event // those of a graph that is warming up
	format  engine.Format
	run     string
	subject string
	held    engine.Frame
}

func (o *outlet) State(s *engine.State) {
	s.Fields(&o.name, &o.started, &o.ended, &o.through, &o.floor, &o.standing)
}

func (o *outlet) take(b *bed, format *engine.Format, f *engine.Frame) {
	o.started, o.through = true, f.Through
	if o.format != *format {
		o.flush(b, false)
		// A run is named by the wall clock at its index 0, which a change of graph leaves as it is.
		origin := Frame{Time: format.Anchor}
		o.format, o.run = *format, strconv.FormatInt(origin.At(format.Start).UnixNano(), 36)
	}
	if samples := f.Samples; len(samples) > 0 {
		if format.Time(f.Index) < o.floor {
			samples = samples[min(format.Index(o.floor)-f.Index, int64(len(samples))):]
		}
		if len(o.held.Samples) == 0 {
			o.held.Index = f.Next() - int64(len(samples))
		}
		o.held.Samples = append(o.held.Samples, samples...)
	}
	for _, e := range f.Events {
		switch {
		case e.IsAlarm() && b.warming:
			o.shadow = stand(o.shadow, e)
		case e.IsAlarm():
			o.standing = stand(o.standing, e)
			o.held.Emit(e.Time, e.Fields...)
		case e.Time >= o.floor:
			o.held.Emit(e.Time, e.Fields...)
		}
	}
	if f.Status == engine.Ended {
		o.flush(b, !b.restarting && !(b.warming && o.ended))
	}
}

// finish closes the output at the end of the bed's stream.
func (o *outlet) finish(b *bed, declared bool) {
	o.flush(b, declared && !o.ended)
	*o = outlet{name: o.name, floor: math.Inf(-1)}
}

// flush turns what is held into frames.
func (o *outlet) flush(b *bed, end bool) {
	samples, events := o.held.Samples, o.held.Events
	if len(samples)+len(events) == 0 && !end {
		return
	}
	origin := Frame{Time: b.intake.anchor}
	if len(samples) == 0 {
		for first := true; first || len(events) > 0; first = false {
			n := min(len(events), outputEvents)
			o.send(b, &Frame{Time: origin.Time, Events: events[:n], End: end && n == len(events)})
			events = events[n:]
		}
	}
	for index, more := o.held.Index, len(samples) > 0; more; {
		n, gap := beforeGap(samples)
		more = gap > 0 || n < len(samples) // after a gap at the very end, an empty frame shows where it stops
		o.send(b, &Frame{
			Run: o.run, Rate: o.format.Rate, Unit: o.format.Unit, Index: index, Time: origin.At(o.format.Time(index)),
			Samples: samples[:n], End: end && !more,
		})
		samples, index = samples[n+gap:], index+int64(n+gap)
	}
	o.ended = end
	if o.held.Samples = o.held.Samples[:0]; len(o.held.Events) > 0 || cap(o.held.Samples) > outputSamples {
		o.held = engine.Frame{}
	}
}

// beforeGap returns how many samples go in the next frame, and the length of the long gap that
// follows them, if one does.
func beforeGap(x []float64) (n, gap int) {
	if len(x) < longGap {
		return len(x), 0
	}
	for n < min(len(x), outputSamples) {
		for gap = 0; n+gap < len(x) && math.IsNaN(x[n+gap]); {
			gap++
		}
		if gap >= longGap {
			return n, gap
		}
		n += max(gap, 1)
	}
	return n, 0
}

func (b *bed) outSubject(output string) string { return "out." + b.id + "." + output }

func (o *outlet) send(b *bed, f *Frame) {
	if o.subject == "" {
		o.subject = b.outSubject(o.name)
	}
	f.Position = b.cause
	for _, m := range b.pending {
		if m.position == b.cause && m.subject == o.subject {
			f.Part++
		}
	}
	at := len(b.encoded)
	b.encoded = f.Append(b.encoded)
	b.pending = append(b.pending, message{o.subject, f.Position, f.Part, b.encoded[at:]})
}
