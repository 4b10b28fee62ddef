package ward

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	patience    = 5  // seconds that a node waits for an input that lags: see engine.Options
	minWarmUp   = 30 // seconds of earlier input that a new graph is given, at least
	maxSettings = 256
)

// bed turns a bed's log into its outputs. It has no clock, so the same entries always give the same
// frames.
type bed struct {
	id     string
	worker *Worker

	deployment string
	settings   map[string]string
	intake     intake
	earlier    [2]intake // copies from one to two warm-ups ago, and from less than one
	outlets    []outlet
	sources    []source

	graph      *engine.Graph
	run        *engine.Run
	frame      Frame  // the entry being taken
	cause      uint64 // its position, which the outputs carry
	restarting bool   // streams that end now only make way for others
	warming    bool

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

// control is an entry under in.BED.control. Its kind is the subject's last token.
type control struct {
	Graph    string            `json:"graph,omitempty"`
	Settings map[string]string `json:"settings,omitempty"` // an empty value goes back to the ward's
	Input    string            `json:"input,omitempty"`
}

// Configure changes settings for one bed, from its next entry on. An empty value restores the
// ward's own.
func Configure(ctx context.Context, log Log, bed string, settings map[string]string) error {
	if err := CheckID("a bed", bed); err != nil {
		return err
	}
	return put(ctx, log, "in."+bed+".control.settings", control{Settings: settings}, Guard{})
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
		Watch: b.watch,
		Fault: func(err error) { b.report(Faults, "a node failed, and gives nothing for now", err) },
		Warn:  func(text string) { b.report("", "a setting was adjusted", errors.New(text)) },
	}
}

func (b *bed) inputIndex(name string) int {
	return slices.IndexFunc(b.graph.Inputs(), func(in engine.Input) bool { return in.Name == name })
}

// start begins a fresh run of the graph at the place where the intake stands.
func (b *bed) start() error {
	b.close()
	b.run = b.graph.Start(b.options())
	var err error
	for i, in := range b.graph.Inputs() {
		if in.Type == engine.TypeEvents {
			err = errors.Join(err, b.run.Bind(i, engine.Format{}))
		}
	}
	for i := range b.intake.tracks {
		t := &b.intake.tracks[i]
		input := b.inputIndex(t.input)
		if input < 0 || b.graph.Inputs()[input].Type != engine.TypeSignal {
			t.status = engine.Absent
		}
		if t.open() {
			t.format.First = t.next
			if err = errors.Join(err, b.run.Bind(input, t.format)); t.status == engine.Silent {
				err = errors.Join(err, b.run.Silence(input))
			}
		}
	}
	for _, r := range b.intake.readings {
		if input := b.inputIndex(r.input); input >= 0 && b.graph.Inputs()[input].Type == engine.TypeEvents {
			err = errors.Join(err, b.run.PushEvent(input, r.event))
		}
	}
	return err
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

func (b *bed) take(ctx context.Context, e Entry) (heard *track, err error) {
	name := e.Subject[len("in."+b.id+"."):]
	if kind, ok := strings.CutPrefix(name, "control."); ok {
		err = b.takeControl(ctx, kind, e)
	} else if heard, err = b.takeFrame(name, e); err != nil {
		b.report(Refused, "a frame was refused", fmt.Errorf("%.80s: %w", name, err))
		heard, err = nil, nil
	}
	b.intake.position = e.Seq
	if since := b.intake.now() - b.earlier[1].now(); since >= minWarmUp && since >= 2*b.delay() {
		b.earlier = [2]intake{b.earlier[1], b.intake.clone()}
	}
	return heard, err
}

// delay returns the longest delay of the graph's outputs.
func (b *bed) delay() (seconds float64) {
	for _, out := range b.graph.Outputs() {
		seconds = max(seconds, b.run.Port(out.Port).Delay)
	}
	return seconds
}

func (b *bed) takeFrame(name string, e Entry) (*track, error) {
	input := b.inputIndex(name)
	if input < 0 {
		var known []string
		for _, in := range b.graph.Inputs() {
			known = append(known, in.Name)
		}
		return nil, engine.Unknown("input", name, known)
	}
	f := &b.frame
	err := f.Decode(e.Data)
	if f.Position = 0; err == nil {
		err = f.Check() // by the limits for inputs, even if it was once an output
	}
	if b.graph.Inputs()[input].Type == engine.TypeEvents {
		if err != nil {
			return nil, err
		}
		return nil, b.takeEvents(input, f)
	}
	t := b.intake.track(name)
	if t.latest = e.Seq; err != nil {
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

func (b *bed) takeControl(ctx context.Context, kind string, e Entry) error {
	var c control
	if err := json.Unmarshal(e.Data, &c); err != nil {
		b.report(Refused, "a control entry was refused", err)
		return nil
	}
	id, settings := b.deployment, map[string]string{}
	maps.Copy(settings, b.settings)
	switch {
	case kind == "silent":
		if input := b.inputIndex(c.Input); input >= 0 && b.intake.track(c.Input).status == engine.Live {
			b.intake.track(c.Input).status = engine.Silent
			b.count(Silences, 1)
			return b.run.Silence(input)
		}
		return nil
	case b.warming:
		return nil
	case kind == "graph":
		id = c.Graph
	case kind == "settings":
		maps.Copy(settings, c.Settings)
		maps.DeleteFunc(settings, func(_, value string) bool { return value == "" })
	}
	g, misfit, err := b.worker.compiler.graph(ctx, id, settings)
	if len(settings) > maxSettings {
		misfit = fmt.Errorf("a bed has at most %d settings of its own", maxSettings)
	}
	if errors.Is(err, errNoGraph) || misfit != nil && kind == "settings" {
		b.report(Refused, "a change was refused, and the bed goes on as it was", errors.Join(err, misfit))
		return nil
	} else if err != nil {
		return err
	}
	if misfit != nil {
		b.report(Faults, "the bed's own settings do not fit the new graph, so it runs with the ward's", misfit)
	}
	if b.deployment, b.settings = id, settings; g.Hash() == b.graph.Hash() {
		return nil
	}
	return b.warm(ctx, g)
}
