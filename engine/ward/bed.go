package ward

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/ward/subject"
)

const (
	// patience is how many seconds a node waits for an input that lags: see engine.Options. It covers
	// a sensor's hiccup, and is the most by which one input can hold up another's alarm.
	patience = 5

	// minWarmUp is the fewest seconds of earlier input that a new graph is given: enough for the
	// detectors to trust a rhythm and for the filters to settle.
	minWarmUp = 30
)

// bed turns a bed's log into its outputs. It has no clock, so the same entries always give the same
// frames.
type bed struct {
	id     string
	worker *Worker

	deployment string
	settings   map[string]string
	intake     intake
	warmFrom   intake // a copy from one to two warm-ups ago
	nextFrom   intake // a later copy, which becomes warmFrom
	outlets    []outlet
	origins    []origin

	graph      *engine.Graph
	run        *engine.Run
	frame      Frame  // the entry being taken
	cause      uint64 // its position, which the outputs carry
	boundAt    uint64 // the position of the entry that last began a run
	restarting bool   // streams that end now only make way for others
	warming    bool   // the entries have been taken before, so nothing is counted or announced
	skimming   bool   // they only move the intake on: see rebuild

	pending []message // outputs that are not yet published
	encoded []byte    // backs pending
}

// message is an encoded output frame.
type message struct {
	subject  string
	position uint64
	part     uint32
	data     []byte
}

func (b *bed) count(c Counter, n float64) {
	if !b.warming {
		b.worker.Meter.Count(c, n)
	}
}

// report counts and logs something wrong that the bed goes on in spite of.
func (b *bed) report(c Counter, what string, err error) {
	if !b.warming {
		b.worker.report(c, b.id, what, err)
	}
}

func (b *bed) options() engine.Options {
	return engine.Options{
		Patience: patience,
		Output: func(i int, format *engine.Format, f *engine.Frame) error {
			b.outlets[i].take(b, format, f)
			return nil
		},
		Watch: b.trackOrigins,
		Fault: func(err error) { b.report(Faults, "a node failed, and gives nothing for now", err) },
		Warn:  func(text string) { b.report(uncounted, "a node warns", errors.New(text)) },
	}
}

// input returns the position and the type of one of the graph's inputs, or -1 and "".
func (b *bed) input(name string) (int, engine.Type) {
	i := slices.IndexFunc(b.graph.Inputs(), func(in engine.Input) bool { return in.Name == name })
	if i < 0 {
		return i, ""
	}
	return i, b.graph.Inputs()[i].Type
}

// start begins a fresh run of the graph at the place where the intake stands.
func (b *bed) start() error {
	b.close()
	b.run = b.graph.Start(b.options())
	var errs []error
	for i, in := range b.graph.Inputs() {
		if in.Type == engine.TypeEvents {
			errs = append(errs, b.run.Bind(i, engine.Format{}))
		}
	}
	for i := range b.intake.tracks {
		errs = append(errs, b.resume(&b.intake.tracks[i]))
	}
	for _, r := range b.intake.readings {
		errs = append(errs, b.pushReading(r))
	}
	return errors.Join(errs...)
}

// resume binds a track's input at its next sample, if the track is open and the graph takes it.
func (b *bed) resume(t *track) error {
	input, typ := b.input(t.input)
	if typ != engine.TypeSignal {
		t.status = engine.Absent
	}
	if !t.open() {
		return nil
	}
	t.format.First = t.next
	if err := b.run.Bind(input, t.format); err != nil || t.status != engine.Silent {
		return err
	}
	return b.run.Silence(input)
}

func (b *bed) close() {
	if b.run != nil {
		b.run.Close()
	}
}

// apply takes one entry, and adds the frames that it causes to b.pending. It returns the track that
// gained samples, if one did. After an error the bed must be restored from its checkpoint.
func (b *bed) apply(ctx context.Context, e Entry) (*track, error) {
	b.cause = e.Seq
	heard, err := b.take(ctx, e)
	b.flagFault(b.run.Faulty())
	for i := range b.outlets {
		b.outlets[i].flush(b, false)
	}
	return heard, err
}

// take passes one entry to the graph, and leaves its outputs in the outlets.
func (b *bed) take(ctx context.Context, e Entry) (*track, error) {
	defer b.advance(e.Seq)
	_, name := subject.Split(e.Subject)
	if kind, ok := subject.ControlKind(name); ok {
		return nil, b.takeControl(ctx, kind, e)
	}
	heard, err := b.takeFrame(name, e)
	if err != nil {
		b.report(Refused, "a frame was refused", fmt.Errorf("%.80s: %w", name, err))
		return nil, nil
	}
	return heard, nil
}

// advance notes that an entry has been taken, and keeps the places to warm up from recent.
func (b *bed) advance(position uint64) {
	b.intake.position = position
	since := b.intake.now() - b.nextFrom.now()
	if since >= minWarmUp && since >= 2*b.delay() {
		b.warmFrom = b.nextFrom
		b.nextFrom = b.intake.clone()
	}
}

// delay returns the longest delay of the graph's outputs.
func (b *bed) delay() (seconds float64) {
	for _, out := range b.graph.Outputs() {
		seconds = max(seconds, b.run.Port(out.Port).Delay)
	}
	return seconds
}

func (b *bed) takeFrame(name string, e Entry) (*track, error) {
	input, typ := b.input(name)
	if input < 0 {
		return nil, engine.Unknown("input", name, b.graph.InputNames())
	}
	f := &b.frame
	if typ == engine.TypeEvents {
		if err := f.decodeInput(e.Data); err != nil {
			return nil, err
		}
		return nil, b.takeEvents(name, f, e.Time)
	}
	t := b.intake.track(name)
	t.latest = e.Seq
	if err := f.decodeInput(e.Data); err != nil {
		return nil, err
	}
	if len(f.Events) > 0 {
		return nil, errors.New("this input takes samples, not events")
	}
	if fresh, err := b.takeSamples(input, t, f, e); !fresh || err != nil {
		return nil, err
	}
	b.count(Frames, 1)
	return t, nil
}
