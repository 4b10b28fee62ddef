package ward

import (
	"math"
	"strconv"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/ward/subject"
)

const (
	outputSamples = 1 << 15 // in one frame, at most: half of what a reader accepts
	outputEvents  = 12      // so that the largest events still fit a message
	longGap       = 1024    // missing samples that are sent as a jump in the index
)

// outlet gathers what one output gives during one entry, and makes frames of it.
type outlet struct {
	name      string
	started   bool
	ended     bool          // readers have been told so
	through   float64       // how far the output has come
	floor     float64       // an earlier graph gave everything before this time
	announced engine.Alarms // those that readers take to be active

	unannounced engine.Alarms // those of a graph that is warming up
	format      engine.Format
	runID       string
	subject     string
	held        engine.Frame
}

func newOutlet(name string) outlet { return outlet{name: name, floor: math.Inf(-1)} }

func (o *outlet) take(b *bed, format *engine.Format, f *engine.Frame) {
	o.started = true
	o.through = f.Through
	if o.format != *format {
		o.flush(b, false)
		o.format = *format
		// A run is named by the wall clock at its index 0, which a change of graph leaves as it is.
		o.runID = strconv.FormatInt(after(format.Anchor, format.Start).UnixNano(), 36)
	}
	o.takeSamples(f)
	for _, e := range f.Events {
		switch {
		case e.IsAlarm() && b.warming:
			o.unannounced.Update(e)
		case e.IsAlarm():
			o.announced.Update(e)
			o.held.Emit(e.Time, e.Fields...)
		case e.Time >= o.floor:
			o.held.Emit(e.Time, e.Fields...)
		}
	}
	if f.Status == engine.Ended {
		toldBefore := b.warming && o.ended
		o.flush(b, !b.restarting && !toldBefore)
	}
}

// takeSamples holds those of a frame's samples that lie above the floor.
func (o *outlet) takeSamples(f *engine.Frame) {
	samples := f.Samples
	if len(samples) == 0 {
		return
	}
	if o.format.Time(f.Index) < o.floor {
		samples = samples[min(o.format.Index(o.floor)-f.Index, int64(len(samples))):]
	}
	if len(o.held.Samples) == 0 {
		o.held.Index = f.Next() - int64(len(samples))
	}
	o.held.Samples = append(o.held.Samples, samples...)
}

// finish closes the output at the end of the bed's stream.
func (o *outlet) finish(b *bed, declared bool) {
	o.flush(b, declared && !o.ended)
	*o = newOutlet(o.name)
}

// flush turns what is held into frames, of which the last may end the output.
func (o *outlet) flush(b *bed, end bool) {
	switch {
	case len(o.held.Samples) > 0:
		o.sendSamples(b, end)
	case len(o.held.Events) > 0 || end:
		o.sendEvents(b, end)
	default:
		return
	}
	o.ended = end
	o.held.Samples = o.held.Samples[:0]
	if len(o.held.Events) > 0 || cap(o.held.Samples) > outputSamples {
		o.held = engine.Frame{}
	}
}

func (o *outlet) sendEvents(b *bed, end bool) {
	events := o.held.Events
	for len(events) > outputEvents {
		o.send(b, &Frame{Time: b.intake.anchor, Events: events[:outputEvents]})
		events = events[outputEvents:]
	}
	o.send(b, &Frame{Time: b.intake.anchor, Events: events, End: end})
}

func (o *outlet) sendSamples(b *bed, end bool) {
	samples := o.held.Samples
	index := o.held.Index
	for more := true; more; {
		n, gap := beforeGap(samples)
		more = gap > 0 || n < len(samples) // after a gap at the very end, an empty frame shows where it stops
		o.send(b, &Frame{
			Run: o.runID, Rate: o.format.Rate, Unit: o.format.Unit, Index: index,
			Time: after(b.intake.anchor, o.format.Time(index)), Samples: samples[:n], End: end && !more,
		})
		samples = samples[n+gap:]
		index += int64(n + gap)
	}
}

// beforeGap returns how many samples go in the next frame, and the length of the long gap that
// follows them, if one does.
func beforeGap(x []float64) (n, gap int) {
	if len(x) < longGap {
		return len(x), 0
	}
	for n < min(len(x), outputSamples) {
		gap = 0
		for n+gap < len(x) && math.IsNaN(x[n+gap]) {
			gap++
		}
		if gap >= longGap {
			return n, gap
		}
		n += max(gap, 1)
	}
	return n, 0
}

func (o *outlet) send(b *bed, f *Frame) {
	if o.subject == "" {
		o.subject = subject.Output(b.id, o.name)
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
