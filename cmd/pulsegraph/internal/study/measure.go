package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pulsegraph/pulsegraph/drivers/batch"
	"github.com/pulsegraph/pulsegraph/drivers/feed"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/graphs"
	"github.com/pulsegraph/pulsegraph/nodes"
	"github.com/pulsegraph/pulsegraph/nodes/bp"
)

const (
	mostStudied = 1 << 25 // samples of one channel, since a recording is held whole
	segmentRate = 1000    // hertz, of the PPG-BP data set, whose files do not say
)

// isArterial goes by the names that monitors give an arterial line.
func isArterial(c recording.Channel) bool {
	return slices.ContainsFunc([]string{"abp", "art", "ibp", "aobp"}, func(prefix string) bool {
		return strings.HasPrefix(strings.ToLower(c.Name), prefix)
	})
}

// read returns a visit's PPG, and its arterial pressure unless a cuff gave the truth.
func (p Plan) read(ctx context.Context, v visit) ([]batch.Series, error) {
	if v.cuff.Plausible() && strings.EqualFold(filepath.Ext(v.path), ".txt") {
		p.Options.Rate = cmp.Or(p.Options.Rate, segmentRate)
	}
	f, err := feed.Open(v.path, p.Options)
	if err != nil {
		return nil, err
	}
	defer f.Source.Close()
	p.Claims.Read(f.Source.Info().Files...)
	if err := route(f, p.Channels, !v.cuff.Plausible()); err != nil {
		return nil, err
	}
	signals := make([]batch.Series, len(f.Inputs))
	for i := range signals {
		signals[i] = batch.Series{Rate: f.Channel(i).Rate, Unit: f.Channel(i).Unit}
	}
	for !f.Ended {
		if err := f.Read(ctx); err != nil {
			return nil, err
		}
		for i := range signals {
			signals[i].Samples = append(signals[i].Samples, f.Block[i]...)
			if len(signals[i].Samples) > mostStudied {
				return nil, fmt.Errorf("%s: more than %d samples is too many to hold; cut the recording into parts", v.path, mostStudied)
			}
		}
	}
	return signals, nil
}

func route(f *feed.Feed, choices []string, withLine bool) error {
	if !withLine {
		return f.Choose([]engine.Input{{Name: "ppg"}}, choices)
	}
	channels := f.Source.Info().Channels
	if c := slices.IndexFunc(channels, isArterial); c >= 0 {
		choices = append([]string{"abp=" + channels[c].Name}, choices...)
	}
	if err := f.Choose([]engine.Input{{Name: "ppg"}, {Name: "abp", Port: 1}}, choices); err != nil {
		return err
	}
	if c := f.Channel(1); c.Unit != "" && !strings.EqualFold(strings.ReplaceAll(c.Unit, " ", ""), "mmHg") {
		return fmt.Errorf("%s: the channel %q is in %q, not mmHg; choose the arterial pressure with --channel abp=NAME", f.Name, c.Name, c.Unit)
	}
	return nil
}

// measurer finds pulses as the graph bp does, behind any graph that cleans.
type measurer struct {
	cleaner, pulses, quality, line stage
}

// stage is a graph, with the one input and the one output that are used.
type stage struct {
	graph         *engine.Graph
	input, output string
}

func (s stage) run(ctx context.Context, in batch.Series) (batch.Series, error) {
	outputs, err := batch.Process(ctx, s.graph, map[string]batch.Series{s.input: in}, nil)
	return outputs[s.output], err
}

func newMeasurer(name string, g *engine.Graph) (*measurer, error) {
	cleaner := stage{graph: g}
	for _, in := range slices.Backward(g.Inputs()) {
		if in.Type == engine.TypeSignal && !in.Optional {
			cleaner.input = in.Name
		}
	}
	for _, out := range g.Outputs() {
		if out.Type == engine.TypeSignal && (out.Name == "clean" || len(g.Outputs()) == 1) {
			cleaner.output = out.Name
		}
	}
	if cleaner.input == "" || cleaner.output == "" {
		return nil, fmt.Errorf(`--graph %s cleans no signal; give one that takes input("signal") and has output("clean", …)`, name)
	}
	o := script.Options{Registry: nodes.Registry(), Library: graphs.Library()}
	const mended = `require("mend").ppg(input("x"), 1, "auto")`
	pulses, err1 := script.Load("pulses", `output("y", `+mended+`:pulses())`, o)
	quality, err2 := script.Load("quality", `output("y", `+mended+`:quality{ kind = "ppg" })`, o)
	line, err3 := script.Load("line", `output("y", input("x"):pulses())`, o)
	if err := errors.Join(err1, err2, err3); err != nil {
		return nil, err
	}
	return &measurer{cleaner, stage{pulses.Graph, "x", "y"}, stage{quality.Graph, "x", "y"}, stage{line.Graph, "x", "y"}}, nil
}

func (m *measurer) measure(ctx context.Context, v visit, signals []batch.Series) (bp.Record, error) {
	r := bp.Record{Subject: v.subject}
	ppg := signals[0]
	clean, err := m.cleaner.run(ctx, ppg)
	if err != nil {
		return r, err
	}
	pulses, err1 := m.pulses.run(ctx, clean)
	quality, err2 := m.quality.run(ctx, ppg)
	if err := cmp.Or(err1, err2); err != nil {
		return r, err
	}
	r.Observations = bp.Observe(pulses.Events, quality.Events, float64(len(ppg.Samples))/ppg.Rate)
	if len(signals) == 1 {
		r.Pressures = slices.Repeat([]bp.Pressure{v.cuff}, len(r.Observations))
		return r, nil
	}
	beats, err := m.line.run(ctx, signals[1])
	line := newArterialLine(signals[1], beats.Events)
	r.Cuff = line.between(0, bp.CuffSpan)
	for _, o := range r.Observations {
		r.Pressures = append(r.Pressures, line.between(o.Time-bp.Span, o.Time))
	}
	return r, err
}
