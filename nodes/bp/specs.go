package bp

import (
	"errors"
	"fmt"

	"github.com/pulsegraph/pulsegraph/engine"
)

// Specs returns the nodes and methods of this package.
func Specs() []*engine.Spec {
	return []*engine.Spec{{
		Name: "bp",
		Help: "Estimates blood pressure from pulse shape, at most once a second. It is no clinical measurement. " +
			"It starts from the latest cuff reading and moves only a little as the shape changes, so it misses a real change; with no reading it is a rough guess. " +
			"It gives nothing while the pulses are unusable.",
		Params: []engine.Param{
			{Name: "systolic", Type: engine.ParamNumber, Unit: "mmHg", Min: 25, Max: 300, Help: "of a cuff reading that stands for the first 60 s"},
			{Name: "diastolic", Type: engine.ParamNumber, Unit: "mmHg", Min: 20, Max: 295, Help: "of that reading"},
			{Name: "model", Type: engine.ParamText, Help: "the text of a model from bp fit, or ppg_bp or uci_cuffless; unset is the built-in model"},
		},
		Inputs: []engine.Inlet{
			pulseInput: {
				Name: "pulses", Type: engine.TypeEvents, Needs: []string{"rise", "fall", "likeness", "trusted"},
				Help: "from the node pulses, on a PPG",
			},
			qualityInput: {Name: "quality", Type: engine.TypeEvents, Optional: true, Needs: []string{"usable"}, Help: "of the same PPG"},
			cuffInput: {
				Name: "cuff", Type: engine.TypeEvents, Optional: true, Needs: []string{"systolic", "diastolic"},
				Help: "readings in mmHg, each for the minute around its time; one that is implausible or older than the last is ignored",
			},
		},
		Output: engine.TypeEvents,
		Fields: []engine.FieldDoc{
			{Name: "systolic", Unit: "mmHg", Help: "the upper pressure, over the last 10 s"},
			{Name: "diastolic", Unit: "mmHg", Help: "the lower pressure"},
			{Name: "uncertainty", Unit: "mmHg", Help: "the expected root-mean-square error of systolic; it grows with the cuff reading's age"},
			{Name: "calibrated", Help: "whether the estimate rests on a cuff reading"},
		},
		Check: check,
		Node: func(b *engine.Binding) (engine.Node, error) {
			model, err := Load(b.Args.Text("model"))
			b.Delay = brief
			n := &node{model: model}
			n.estimator.read(CuffSpan/2, readingOf(b.Args.Float))
			return n, err
		},
	}}
}

func readingOf(number func(name string) float64) Pressure {
	return Pressure{number("systolic"), number("diastolic")}
}

func check(args engine.Args) error {
	switch p := readingOf(args.Float); {
	case args.Has("systolic") != args.Has("diastolic"):
		return errors.New("a cuff reading has two numbers; give both systolic and diastolic")
	case args.Has("systolic") && !p.Plausible():
		return fmt.Errorf("%g/%g is no cuff reading; systolic must be at least 5 mmHg above diastolic", p.Systolic, p.Diastolic)
	}
	if _, err := Load(args.Text("model")); err != nil {
		return fmt.Errorf("model: %w", err)
	}
	return nil
}

type node struct {
	model     *Model
	observer  observer
	estimator estimator
}

func (n *node) State(s *engine.State) {
	s.Field("observer", &n.observer)
	s.Field("estimator", &n.estimator)
}

func (n *node) Process(in []engine.Frame, out *engine.Frame) error {
	engine.Merge(in, func(input int, e *engine.Event) {
		switch input {
		case cuffInput:
			n.estimator.read(e.Time, readingOf(e.Number))
		case qualityInput:
			n.observer.judge(e)
		case pulseInput:
			if o, ok := n.observer.take(e); ok {
				n.emit(out, &o)
			}
		}
	})
	now := in[pulseInput].Through
	if in[pulseInput].Status == engine.Ended {
		if o, ok := n.observer.flush(now); ok {
			n.emit(out, &o)
		}
	}
	if !n.observer.undecided(now) {
		out.Through = max(out.Through, now)
	}
	return nil
}

func (n *node) emit(out *engine.Frame, o *Observation) {
	if e := n.estimator.estimate(n.model, o); e.Plausible() {
		out.Emit(e.Time, engine.Number("systolic", e.Systolic), engine.Number("diastolic", e.Diastolic),
			engine.Number("uncertainty", e.Uncertainty), engine.Flag("calibrated", e.Calibrated))
	}
}
