package beats

import (
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

func scoreSpec() *engine.Spec {
	return &engine.Spec{
		Name: "score",
		Help: "Scores beats against reference beats, such as a record's annotations, and puts out one event when the stream ends. " +
			"Annotations that are no beat are passed over, and so is all between the symbols [ and ], which mark flutter.",
		Inputs: []engine.Inlet{
			{Name: "beats", Type: engine.TypeEvents, Help: "the detections"},
			{Name: "reference", Type: engine.TypeEvents, Help: "the true beats"},
		},
		Output: engine.TypeEvents,
		Params: []engine.Param{{
			Name: "tolerance", Type: engine.ParamNumber, Unit: "s", Default: Tolerance, Min: 0.001, Max: 2,
			Help: "how far a detection may lie from its reference beat",
		}},
		Fields: []engine.FieldDoc{
			{Name: "found", Help: "reference beats with a detection"},
			{Name: "extra", Help: "detections that are no beat"},
			{Name: "missed", Help: "reference beats with none"},
			{Name: "f1", Help: "2·found / (2·found + extra + missed)"},
		},
		Traits: engine.Traits{ReportsStatus: true},
		Node: func(b *engine.Binding) (engine.Node, error) {
			return &scorer{tolerance: b.Args.Float("tolerance")}, nil
		},
	}
}

// scorer makes the same pairs as Match, as the events go by.
type scorer struct {
	tolerance float64
	waiting   [2][]float64 // recent detections and reference beats that have no partner
	seen      [2]int
	pairs     int
	flutter   bool
}

func (n *scorer) State(s *engine.State) {
	s.Array("waiting", &n.waiting, 2)
	s.Array("seen", &n.seen, 2)
	s.Field("pairs", &n.pairs)
	s.Field("flutter", &n.flutter)
}

func (n *scorer) Process(in []engine.Frame, out *engine.Frame) error {
	engine.Merge(in, func(side int, e *engine.Event) {
		if symbol := e.Text("symbol"); symbol == "[" || symbol == "]" {
			n.flutter = symbol == "["
		}
		if n.flutter || e.Number("beat") == 0 {
			return
		}
		for i := range n.waiting {
			n.waiting[i] = slices.DeleteFunc(n.waiting[i], func(t float64) bool { return e.Time-t > n.tolerance })
		}
		if n.seen[side]++; len(n.waiting[1-side]) > 0 {
			n.pairs, n.waiting[1-side] = n.pairs+1, slices.Delete(n.waiting[1-side], 0, 1)
		} else {
			n.waiting[side] = append(n.waiting[side], e.Time)
		}
	})
	if in[0].Status == engine.Ended {
		s := Score{TP: n.pairs, FP: n.seen[0] - n.pairs, FN: n.seen[1] - n.pairs}
		out.Emit(in[0].Through, engine.Number("found", float64(s.TP)), engine.Number("extra", float64(s.FP)),
			engine.Number("missed", float64(s.FN)), engine.Number("f1", s.F1()))
	}
	return nil
}
