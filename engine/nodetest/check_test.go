package nodetest_test

import (
	"errors"
	"math"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
)

// smoother is a one-pole filter that keeps every promise until one of its flaws is switched on.
type smoother struct {
	flaw  string
	level float64
	log   []float64
}

func (s *smoother) State(st *engine.State) {
	if s.flaw != "saves nothing" {
		st.Fields(&s.level)
	}
	if s.flaw == "saves its history" || s.flaw == "waits longer than it says" {
		st.Fields(&s.log)
	}
}

func (s *smoother) Process(in []engine.Frame, out *engine.Frame) error {
	if s.flaw == "starts afresh in each frame" {
		s.level = 0
	}
	for _, x := range in[0].Samples {
		y := x
		switch {
		case !math.IsNaN(x) || s.flaw == "spreads a gap":
			s.level += 0.1 * (x - s.level)
			y = s.level
		case s.flaw == "fills a gap":
			y = s.level
		}
		if s.flaw == "adds a constant" {
			y++
		}
		s.log = append(s.log, y)
		if s.flaw != "waits longer than it says" {
			out.Samples = append(out.Samples, y)
		}
	}
	switch s.flaw {
	case "saves its history", "keeps its history":
	case "waits longer than it says":
		if in[0].Status == engine.Ended || len(s.log) > 100 {
			out.Samples, s.log = append(out.Samples, s.log...), nil
		}
	case "adds a sample":
		if s.log = nil; in[0].Status == engine.Ended {
			out.Samples = append(out.Samples, s.level)
		}
	default:
		s.log = nil
	}
	return nil
}

func TestTheSuiteCatchesEachBrokenPromise(t *testing.T) {
	for flaw, want := range map[string]error{
		"":                            nil,
		"starts afresh in each frame": nodetest.ErrChunking,
		"adds a sample":               nodetest.ErrAlignment,
		"waits longer than it says":   nodetest.ErrAlignment,
		"fills a gap":                 nodetest.ErrGaps,
		"spreads a gap":               nodetest.ErrGaps,
		"saves nothing":               nodetest.ErrRestore,
		"saves its history":           nodetest.ErrUnbounded,
		"keeps its history":           nodetest.ErrUnbounded,
		"adds a constant":             nodetest.ErrUnit,
		"claims to be local":          nodetest.ErrLocal,
	} {
		spec := &engine.Spec{
			Name: "smoother", Inputs: []engine.Inlet{{Name: "input", Type: engine.TypeSignal}}, Output: engine.TypeSignal,
			Node: func(b *engine.Binding) (engine.Node, error) {
				b.Local = flaw == "claims to be local"
				return &smoother{flaw: flaw}, nil
			},
		}
		if err := nodetest.CheckSpec(new(engine.Registry), spec, nil); !errors.Is(err, want) {
			t.Errorf("a node that %s: got %v, want %v", flaw, err, want)
		}
	}
}

// metronome puts out an event each second, whatever its input holds.
type metronome struct {
	format engine.Format
	late   float64
}

func (*metronome) State(*engine.State) {}

func (m *metronome) Process(in []engine.Frame, out *engine.Frame) error {
	for i := in[0].Index; i < in[0].Next(); i++ {
		if i%250 == 0 {
			out.Emit(m.format.Time(i) - m.late)
		}
	}
	return nil
}

func TestTheSuiteChecksEvents(t *testing.T) {
	for _, c := range []struct {
		status bool
		late   float64
		want   error
	}{{true, 0, nil}, {false, 0, nodetest.ErrGaps}, {true, 0.5, nodetest.ErrAlignment}} {
		spec := &engine.Spec{
			Name: "metronome", Inputs: []engine.Inlet{{Name: "input", Type: engine.TypeSignal}}, Output: engine.TypeEvents,
			Traits: engine.Traits{ReportsStatus: c.status},
			Node:   func(b *engine.Binding) (engine.Node, error) { return &metronome{b.In[0], c.late}, nil },
		}
		if err := nodetest.CheckSpec(new(engine.Registry), spec, nil); !errors.Is(err, c.want) {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}
