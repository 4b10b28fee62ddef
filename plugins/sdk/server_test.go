package sdk

import (
	"fmt"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/plugins/internal/pb"
)

// stamp puts out one event at a fixed time.
type stamp float64

func (stamp) State(*engine.State) {}

func (s stamp) Process(_ []engine.Frame, out *engine.Frame) error {
	out.Emit(float64(s))
	return nil
}

// The first release of the host sends a binding with no since.
func TestWhatTheFirstHostWouldGetWrongIsRefused(t *testing.T) {
	for name, change := range map[string]func(*engine.Spec){
		"plain":   func(*engine.Spec) {},
		"further": func(s *engine.Spec) { s.Further = []engine.Outlet{{Name: "more", Type: engine.TypeEvents}} },
		"adds":    func(s *engine.Spec) { s.Traits.AddsGaps = true },
		"moves":   func(s *engine.Spec) { s.Traits.MovesGaps = true },
	} {
		spec := &engine.Spec{
			Name: name, Inputs: []engine.Inlet{{Name: "x", Type: engine.TypeEvents}}, Output: engine.TypeEvents,
			Node: func(*engine.Binding) (engine.Node, error) { return stamp(1), nil },
		}
		change(spec)
		s, err := newServer([]*engine.Spec{spec})
		if err != nil {
			t.Fatal(err)
		}
		binding := &pb.Binding{Use: &pb.Use{Name: name}, Inputs: []*pb.Format{{}}}
		_, err = s.Process(t.Context(), &pb.ProcessRequest{Binding: binding})
		if name == "plain" && err != nil || name != "plain" && !strings.Contains(fmt.Sprint(err), "upgrade pulsegraph") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
