package ranking

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/batch"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/metrics"
)

// Entrant is a graph that cleans one signal.
type Entrant struct {
	Name          string
	graph         *engine.Graph
	input, output string
}

// Enter finds where a graph takes the noisy signal, which is its only required input or else its
// first, and where it gives the result, which is the output named clean or else its only signal.
func Enter(name string, g *engine.Graph) (*Entrant, error) {
	e := &Entrant{Name: name, graph: g}
	var required []string
	for _, in := range g.Inputs() {
		if !in.Optional {
			required = append(required, in.Name)
		}
	}
	if len(required) > 1 {
		return nil, fmt.Errorf("%s needs the inputs %s; a graph to compare takes one signal", name, strings.Join(required, " and "))
	}
	i := max(0, slices.IndexFunc(g.Inputs(), func(in engine.Input) bool { return !in.Optional }))
	if len(g.Inputs()) == 0 || g.Inputs()[i].Type != engine.TypeSignal {
		return nil, fmt.Errorf(`%s takes no signal; begin it with input("signal")`, name)
	}
	e.input = g.Inputs()[i].Name
	var signals []string
	for _, out := range g.Outputs() {
		if out.Type == engine.TypeSignal {
			signals = append(signals, out.Name)
		}
	}
	switch {
	case slices.Contains(signals, "clean"):
		e.output = "clean"
	case len(signals) == 1:
		e.output = signals[0]
	default:
		return nil, fmt.Errorf(`%s has %d signal outputs; give the one to score as output("clean", …)`, name, len(signals))
	}
	return e, nil
}

// trial is one run of one graph on one noisy copy.
type trial struct {
	clean, noisy metrics.Scores // of the output against each
	gain         float64
	time         time.Duration
	warnings     []string
	err          error
}

func (e *Entrant) try(ctx context.Context, format engine.Format, clean, noisy []float64) trial {
	var t trial
	warn := func(message string) { t.warnings = append(t.warnings, e.Name+": "+message) }
	input := batch.Series{Rate: format.Rate, Unit: format.Unit, Samples: noisy}
	start := time.Now()
	outputs, err := batch.Process(ctx, e.graph, map[string]batch.Series{e.input: input}, warn)
	t.time = time.Since(start)
	t.err = cmp.Or(err, complete(outputs[e.output], input))
	if t.err == nil {
		cleaned := outputs[e.output].Samples
		t.clean = metrics.Score(cleaned, clean)
		t.noisy = metrics.Score(cleaned, noisy)
		t.gain = metrics.Gain(cleaned, noisy, clean)
	}
	return t
}

// complete refuses an output with gaps of its own, which would spare it the hardest samples.
func complete(cleaned, noisy batch.Series) error {
	if cleaned.Rate != noisy.Rate && cleaned.Rate != 0 {
		return fmt.Errorf("its output is at %g Hz and its input at %g Hz; resample it back, so that it can be scored", cleaned.Rate, noisy.Rate)
	}
	if len(cleaned.Samples) != len(noisy.Samples) {
		return fmt.Errorf("it gave %d samples for %d; a graph to compare gives one for each", len(cleaned.Samples), len(noisy.Samples))
	}
	for i, v := range cleaned.Samples {
		if math.IsNaN(v) && !math.IsNaN(noisy.Samples[i]) {
			return fmt.Errorf("its output has a gap at %.3f s where its input has none; only a whole output can be scored", float64(i)/noisy.Rate)
		}
	}
	return nil
}
