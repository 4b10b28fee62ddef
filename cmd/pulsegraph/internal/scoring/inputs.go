package scoring

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/drivers/batch"
	"github.com/pulsegraph/pulsegraph/drivers/feed"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine"
)

// The ECG that stands in for a record with beats and no signals. All are by design.
const (
	madeRate = 250  // hertz
	madeSNR  = 30.0 // dB: enough noise that a pause does not look like a lost lead
	lastBeat = 1    // seconds for which such a record goes on after its last beat
)

// checkInputs refuses a graph that needs more than a record can give.
func (j *Job) checkInputs() error {
	inputs := j.Graph.Inputs()
	for i, in := range inputs {
		if in.Type == engine.TypeEvents && !in.Optional && i != j.beatsInput() {
			return fmt.Errorf("%s: a record gives signals, or else one input of beats, and so nothing for the input %s; make it optional", in.Place, in.Name)
		}
	}
	return nil
}

// beatsInput returns the position of the input that gets the beats in a graph that takes only events, or else -1.
func (j *Job) beatsInput() int {
	if len(j.signalInputs()) > 0 || len(j.Graph.Inputs()) == 0 {
		return -1
	}
	return max(0, slices.IndexFunc(j.Graph.Inputs(), func(in engine.Input) bool { return !in.Optional }))
}

func (j *Job) signalInputs() []engine.Input {
	return slices.DeleteFunc(slices.Clone(j.Graph.Inputs()), func(in engine.Input) bool { return in.Type != engine.TypeSignal })
}

// limit returns the most seconds to use of a record.
func (j *Job) limit() float64 {
	if j.Minutes == 0 {
		return math.Inf(1)
	}
	return 60 * j.Minutes
}

func (j *Job) warn(r *record, message string) {
	if j.Options.Warn != nil {
		j.Options.Warn(r.path + ": " + message)
	}
}

// run reads a record's labels, and passes it through the graph.
func (j *Job) run(ctx context.Context, r *record) error {
	f, err := feed.Open(r.path, j.Options)
	if err != nil {
		return err
	}
	defer f.Source.Close()
	var annotations []engine.Event
	if source, ok := f.Source.(recording.Annotated); ok {
		annotations, err = source.Annotations()
		if err != nil {
			return err
		}
	}
	var inputs map[string]batch.Series
	var end float64
	if j.beatsInput() >= 0 {
		inputs, end, err = j.readBeats(r, annotations)
	} else {
		inputs, end, err = j.readSignals(ctx, r, f, r.labelled() || len(annotations) > 0)
	}
	if err != nil {
		return err
	}
	outputs, err := batch.Process(ctx, j.Graph, inputs, func(message string) { j.warn(r, message) })
	if err != nil {
		return fmt.Errorf("%s: %w", r.path, err)
	}
	r.label(annotations, end)
	r.found = findingsOf(j.Graph, outputs, end)
	return nil
}

// readBeats returns the input of a graph that takes only events, and its length in seconds.
func (j *Job) readBeats(r *record, annotations []engine.Event) (map[string]batch.Series, float64, error) {
	beats, err := detectedBeats(r.path)
	if err != nil {
		return nil, 0, err
	}
	if len(beats) == 0 {
		beats = beatsOf(annotations)
	}
	if len(beats) == 0 {
		return nil, 0, fmt.Errorf("%s: the graph takes beats, and no .qrs or .atr file has any; give a graph that takes a signal", r.path)
	}
	end := min(beats[len(beats)-1].time+lastBeat, j.limit())
	var events []engine.Event
	before := math.NaN()
	for _, b := range beats {
		if b.time < end {
			fields := []engine.Field{engine.Number("interval", b.time-before), engine.Text("class", b.class)}
			events = append(events, engine.Event{Time: b.time, Fields: fields})
		}
		before = b.time
	}
	return map[string]batch.Series{j.Graph.Inputs()[j.beatsInput()].Name: {Events: events}}, end, nil
}

// readSignals returns the inputs of a graph that takes signals, and their length in seconds.
func (j *Job) readSignals(ctx context.Context, r *record, f *feed.Feed, labelled bool) (map[string]batch.Series, float64, error) {
	f, err := j.withSignals(r, f)
	if err != nil {
		return nil, 0, err
	}
	wanted := j.signalInputs()
	err = f.Choose(wanted, j.Channels)
	if err != nil && !labelled && len(j.Channels) == 0 && f.Choose(wanted, []string{"1"}) == nil {
		err = nil // recorded noise is named for no input
		j.warn(r, fmt.Sprintf("no labels, and no channel plainly fits; %s goes to the input %s", f.Channel(0).Name, f.Inputs[0]))
	}
	if err != nil {
		return nil, 0, err
	}
	return readRoutes(ctx, f, j.limit())
}

// withSignals returns f, unless it has no signal and there are beats to make an ECG from.
func (j *Job) withSignals(r *record, f *feed.Feed) (*feed.Feed, error) {
	channels := f.Source.Info().Channels
	if slices.ContainsFunc(channels, func(c recording.Channel) bool { return c.Fault == nil }) {
		return f, nil
	}
	beats, err := detectedBeats(r.path)
	switch {
	case err != nil:
		return nil, err
	case len(beats) == 0 && len(channels) > 0:
		return nil, channels[0].Fault
	case len(beats) == 0:
		return nil, fmt.Errorf("%s: the record has no signal; put a .qrs file of its beats beside it", r.path)
	}
	r.made = true
	times := timesOf(beats)
	s, err := sim.New(sim.Config{Rate: madeRate, Duration: times[len(times)-1] + lastBeat, SNR: new(madeSNR), BeatTimes: times})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", r.path, err)
	}
	return &feed.Feed{Name: r.path, Source: s}, nil
}

// readRoutes returns the samples that go to each input, up to a limit, and the seconds of the longest.
func readRoutes(ctx context.Context, f *feed.Feed, limit float64) (map[string]batch.Series, float64, error) {
	inputs := map[string]batch.Series{}
	end := 0.0
	for shortest := 0.0; !f.Ended && shortest < limit; {
		if err := f.Read(ctx); err != nil {
			return nil, 0, err
		}
		shortest = limit
		for route, name := range f.Inputs {
			c := f.Channel(route)
			x := append(inputs[name].Samples, f.Block[route]...)
			shortest = min(shortest, float64(len(x))/c.Rate)
			x = x[:int(min(float64(len(x)), math.Floor(limit*c.Rate)+1))]
			inputs[name] = batch.Series{Rate: c.Rate, Unit: c.Unit, Samples: x}
			end = max(end, float64(len(x))/c.Rate)
		}
	}
	return inputs, min(end, limit), nil
}
