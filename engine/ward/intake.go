package ward

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	maxSkew  = 60   // seconds that a new run's clock may differ from the bed's live inputs
	maxPause = 3600 // seconds without any input after which the bed's time line starts afresh

	clockRounding = 1e-6 // seconds; a smaller offset between runs comes from rounding their times
)

// intake is what a bed knows of its inputs. It does not depend on the graph, so a copy from a while
// ago is where a new graph starts to warm up.
type intake struct {
	position uint64    // of the last entry taken
	anchor   time.Time // wall clock at the time line's 0; zero between streams
	tracks   []track
	readings []reading
}

// reading is the latest event on an events input, such as a cuff reading. It outlives a graph.
type reading struct {
	input string
	event engine.Event
}

func (r reading) equal(other reading) bool {
	return r.input == other.input && slices.EqualFunc(r.event.Fields, other.event.Fields, func(a, b engine.Field) bool {
		return a.Name == b.Name && a.Text == b.Text && math.Float64bits(a.Number) == math.Float64bits(b.Number)
	})
}

func (in *intake) clone() intake {
	c := *in
	c.tracks = slices.Clone(in.tracks)
	c.readings = slices.Clone(in.readings)
	for i := range c.tracks {
		c.tracks[i].recent = slices.Clone(c.tracks[i].recent)
	}
	return c
}

// track returns the track of an input, which it adds if there is none.
func (in *intake) track(input string) *track {
	for i := range in.tracks {
		if in.tracks[i].input == input {
			return &in.tracks[i]
		}
	}
	in.tracks = append(in.tracks, track{input: input})
	return &in.tracks[len(in.tracks)-1]
}

// now returns the latest time that any input has reached.
func (in *intake) now() float64 {
	now := 0.0
	for i := range in.tracks {
		if t := &in.tracks[i]; t.status != engine.Absent {
			now = max(now, t.end())
		}
	}
	if len(in.tracks) == 0 && len(in.readings) > 0 {
		return in.readings[len(in.readings)-1].event.Time
	}
	return now
}

// takeSamples passes a signal frame to the graph. It reports whether the frame held anything new.
func (b *bed) takeSamples(input int, t *track, f *Frame, e Entry) (bool, error) {
	if f.Rate == 0 { // a bare end
		if !f.End || !t.open() || f.Run != "" && f.Run != t.runID {
			return false, nil
		}
		return true, b.endInput(input, t)
	}
	verdict, sum := t.judge(f, e.Data)
	switch verdict {
	case repeats:
		b.count(Repeats, 1)
		return false, nil
	case intrudes:
		return false, errors.New("two sensors send to this input, and the later one is followed; stop one, or give it another bed")
	case begins:
		if err := b.beginRun(input, t, f, e.Time); err != nil {
			return false, err
		}
		b.boundAt = e.Seq
	}
	gap := f.Index - t.next
	if gap > 0 {
		b.count(Gaps, 1)
		b.count(MissingSamples, float64(gap))
	}
	t.advance(f, sum)
	var err error
	if !b.skimming {
		err = errors.Join(b.run.Skip(input, gap), b.run.Push(input, f.Samples[max(0, -gap):]))
	}
	if err == nil && f.End {
		err = b.endInput(input, t)
	}
	return gap+int64(len(f.Samples)) > 0 || f.End, err
}

// beginRun places a new run on the bed's time line and binds its input.
func (b *bed) beginRun(input int, t *track, f *Frame, stored time.Time) error {
	if f.Time.IsZero() {
		f.Time = stored.UTC()
	}
	othersLive := slices.ContainsFunc(b.intake.tracks, func(o track) bool { return o.input != t.input && o.status == engine.Live })
	longPause := !b.intake.anchor.IsZero() && b.intake.timeOf(f) > b.intake.now()+maxPause
	if longPause && !othersLive {
		if err := b.endStream(false); err != nil {
			return err
		}
	}
	if t.status != engine.Absent {
		b.count(Restarts, 1)
	}
	format := b.intake.place(t, f, othersLive)
	b.restarting = true
	err := b.run.Bind(input, format)
	b.restarting = false
	t.begin(f, format)
	return err
}

// timeOf returns when a frame begins on the time line, by its sensor's clock.
func (in *intake) timeOf(f *Frame) float64 { return f.Time.Sub(in.anchor).Seconds() }

// place returns the format of the run that begins with f. The first run anchors the time line. A
// later one goes by its clock where that is believable, and never overlaps its own input's past.
func (in *intake) place(t *track, f *Frame, othersLive bool) engine.Format {
	offset := float64(f.Index) / f.Rate
	at := in.timeOf(f)
	switch now := in.now(); {
	case in.anchor.IsZero():
		in.anchor = f.At(-offset)
		at = offset
	case at < now-maxSkew, othersLive && at > now+maxSkew:
		at = now
	}
	if t.status != engine.Absent {
		at = max(at, t.end())
	}
	if math.Abs(at-offset) < clockRounding {
		at = offset
	}
	return engine.Format{Rate: f.Rate, Unit: f.Unit, First: f.Index, Start: at - offset, Anchor: in.anchor}
}

func (b *bed) endInput(input int, t *track) error {
	t.status = engine.Ended
	othersOpen := slices.ContainsFunc(b.intake.tracks, func(t track) bool { return t.open() })
	if !othersOpen {
		b.flagFault(false) // before the output ends
	}
	if err := b.run.End(input); err != nil || othersOpen {
		return err
	}
	return b.endStream(true)
}

// endStream flushes the graph and clears the bed for a new time line, and perhaps a new patient.
// declared says that the sensors ended it, which readers are told.
func (b *bed) endStream(declared bool) error {
	b.flagFault(false)
	b.restarting = !declared
	for i, in := range b.graph.Inputs() {
		if status := b.run.Port(in.Port).Status; status == engine.Live || status == engine.Silent {
			if err := b.run.End(i); err != nil {
				return err
			}
		}
	}
	b.restarting = false
	for i := range b.outlets {
		b.outlets[i].finish(b, declared)
	}
	for i := range b.intake.tracks {
		b.intake.tracks[i].status = engine.Absent
	}
	b.intake.anchor = time.Time{}
	b.intake.readings = nil
	b.origins = nil
	b.warmFrom = b.intake.clone()
	b.nextFrom = b.intake.clone()
	return b.start()
}

// takeEvents passes events to the graph, at the time that the bed's signals have reached. In a
// graph that takes no signal they keep their own times, and can end the stream.
func (b *bed) takeEvents(name string, f *Frame, stored time.Time) error {
	if f.Rate != 0 {
		return fmt.Errorf(`the input %s takes events, not samples; send {"events":[{…}]}`, name)
	}
	onlyEvents := !slices.ContainsFunc(b.graph.Inputs(), func(in engine.Input) bool { return in.Type == engine.TypeSignal })
	for _, e := range f.Events {
		if onlyEvents {
			own := b.intake.date(f, e.Time, stored)
			e.Time = max(own, b.intake.now())
			if own < e.Time {
				b.report(uncounted, "an event came late", fmt.Errorf("%s: one at %g s is dated to %g s; send them in order of time", name, own, e.Time))
			}
		} else {
			e.Time = b.intake.now()
		}
		if err := b.takeReading(reading{name, e}); err != nil {
			return err
		}
	}
	if onlyEvents && f.End {
		return b.endStream(true)
	}
	return nil
}

// date returns the place of an event where no signal keeps the time: its own time after its frame's,
// or with neither, when it was stored. The first anchors the time line.
func (in *intake) date(f *Frame, own float64, stored time.Time) float64 {
	if !(math.Abs(own) < maxSeconds) {
		own = 0
	}
	if in.anchor.IsZero() {
		in.anchor = f.Time
		if f.Time.IsZero() {
			in.anchor = after(stored.UTC(), -own)
		}
	}
	switch {
	case !f.Time.IsZero():
		own += in.timeOf(f)
	case own == 0:
		own = stored.Sub(in.anchor).Seconds()
	}
	return own
}

// takeReading makes r its input's latest, and passes it to the graph.
func (b *bed) takeReading(r reading) error {
	others := slices.DeleteFunc(b.intake.readings, func(old reading) bool { return old.input == r.input })
	b.intake.readings = append(others, r)
	return b.pushReading(r)
}

// pushReading passes over a reading that the present graph has no input for.
func (b *bed) pushReading(r reading) error {
	if input, typ := b.input(r.input); typ == engine.TypeEvents {
		return b.run.PushEvent(input, r.event)
	}
	return nil
}
