package ranking

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/metrics"
)

// Entrant is a graph that cleans one signal.
type Entrant struct {
	Name          string
	graph         *engine.Graph
	input, output int
}

// Enter finds where a graph takes the noisy signal, which is its only required input or else its
// first, and where it gives the result, which is the output named clean or else its only signal.
func Enter(name string, g *engine.Graph) (*Entrant, error) {
	e := &Entrant{Name: name, graph: g}
	var required, signals []string
	for i, in := range g.Inputs() {
		if !in.Optional {
			e.input, required = i, append(required, in.Name)
		}
	}
	if len(required) > 1 {
		return nil, fmt.Errorf("%s needs the inputs %s; a graph to compare takes one signal", name, strings.Join(required, " and "))
	}
	if len(g.Inputs()) == 0 || g.Inputs()[e.input].Type != engine.TypeSignal {
		return nil, fmt.Errorf(`%s takes no signal; begin it with input("signal")`, name)
	}
	for i, out := range g.Outputs() {
		if out.Type != engine.TypeSignal {
			continue
		}
		if e.output, signals = i, append(signals, out.Name); out.Name == "clean" {
			return e, nil
		}
	}
	if len(signals) != 1 {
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

// piece is how many samples run between two looks at the context.
const piece = 1 << 14

func (e *Entrant) try(ctx context.Context, format engine.Format, clean, noisy []float64) trial {
	var t trial
	cleaned := make([]float64, 0, len(noisy))
	start := time.Now()
	run := e.graph.Start(engine.Options{
		Warn: func(message string) { t.warnings = append(t.warnings, e.Name+": "+message) },
		Output: func(output int, f *engine.Format, frame *engine.Frame) error {
			if output != e.output {
				return nil
			}
			if f.Rate != format.Rate {
				return fmt.Errorf("its output is at %g Hz and its input at %g Hz; resample it back, so that it can be scored", f.Rate, format.Rate)
			}
			cleaned = append(cleaned, frame.Samples...)
			return nil
		},
	})
	defer run.Close()
	t.err = run.Bind(e.input, format)
	for part := range slices.Chunk(noisy, piece) {
		if t.err == nil {
			t.err = errors.Join(ctx.Err(), run.Push(e.input, part))
		}
	}
	if t.err == nil {
		t.err = run.End(e.input)
	}
	t.time = time.Since(start)
	if t.err == nil {
		t.err = complete(cleaned, noisy, &format)
	}
	if t.err == nil {
		t.clean, t.noisy, t.gain = metrics.Score(cleaned, clean), metrics.Score(cleaned, noisy), metrics.Gain(cleaned, noisy, clean)
	}
	return t
}

// complete refuses an output with gaps of its own, which would spare it the hardest samples.
func complete(cleaned, noisy []float64, format *engine.Format) error {
	if len(cleaned) != len(noisy) {
		return fmt.Errorf("it gave %d samples for %d; a graph to compare gives one for each", len(cleaned), len(noisy))
	}
	for i, v := range cleaned {
		if math.IsNaN(v) && !math.IsNaN(noisy[i]) {
			return fmt.Errorf("its output has a gap at %.3f s where its input has none; only a whole output can be scored", format.Time(int64(i)))
		}
	}
	return nil
}
