package quality

import (
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/heartbeat"
)

func bothSpec() *engine.Spec {
	spec := qualitySpec()
	spec.Name = "beats_and_quality"
	spec.Help = "Gives the results of the nodes beats and quality, for little more than the cost of one."
	spec.Further = []engine.Outlet{{Name: "quality", Type: engine.TypeEvents, Help: "as from quality", Fields: spec.Fields}}
	spec.Fields = heartbeat.Fields
	spec.Yields = true
	spec.Node = func(b *engine.Binding) (engine.Node, error) {
		n, err := newNode(b)
		if err != nil {
			return nil, err
		}
		b.Delay = max(b.Delay, n.detector.Delay())
		return both{n}, nil
	}
	return spec
}

type both struct{ *node }

func (n both) Process(in []engine.Frame, out *engine.Frame) error {
	n.beatsOut = out
	err := n.node.Process(in, out.Further[0])
	out.Through = max(out.Through, n.detector.Through())
	return err
}
