package alarm

import (
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/cut"
)

// lossSlots is the number of parts in which the window of loss_alarm moves on, by design.
const lossSlots = 30

func lossSpec() *engine.Spec {
	return &engine.Spec{
		Name: "loss_alarm",
		Help: "Raises the technical alarm SOURCE_data_loss when samples are lost often: in several gaps, and enough in all. " +
			"A gap counts for at most its equal part of that loss, so one gap never raises it, however long. " +
			"It clears when the window holds no more than one such part.",
		Params: []engine.Param{
			sourceParam,
			{Name: "window", Type: engine.ParamNumber, Unit: "s", Default: 30, Min: 1, Max: 3600, Help: "how much received signal is judged"},
			{Name: "gaps", Type: engine.ParamInteger, Default: 4, Min: 2, Max: 1000, Help: "the fewest gaps in the window that raise it"},
			{Name: "share", Type: engine.ParamNumber, Default: 0.01, Max: 1, Help: "the least loss that raises it, as a fraction of the window"},
			priorityParam(low),
		},
		Inputs: []engine.Inlet{{Name: "signal", Type: engine.TypeSignal, Help: "an input of the graph, before any gap is bridged"}},
		Output: engine.TypeEvents,
		Fields: fields,
		Traits: engine.Traits{ReportsStatus: true},
		Yields: true,
		Node: func(b *engine.Binding) (engine.Node, error) {
			format, window, gaps := b.In[0], b.Args.Float("window"), b.Args.Int("gaps")
			part := format.Samples(b.Args.Float("share") * window / float64(gaps))
			n := &lossNode{
				format: format, slotSize: format.Samples(window / lossSlots), part: part, limit: gaps * part,
				alarm: sourced(b.Args, "data_loss", technical, b.Args.Text("priority"), "data being lost"),
			}
			n.alarm.through = format.Time(format.First)
			return n, nil
		},
	}
}

// lossNode counts in samples. Only those received move its window on, so that a long gap clears nothing.
type lossNode struct {
	format      engine.Format
	slotSize    int
	part, limit int // the most that one gap counts for, and the loss that raises the alarm

	alarm    alarm
	slots    [lossSlots]int // the loss in each, newest first
	received int            // in the newest slot
	gap      int            // what the present gap has counted for
}

func (n *lossNode) State(s *engine.State) {
	s.Field("alarm", &n.alarm)
	s.Array("slots", &n.slots, 30)
	s.Field("received", &n.received)
	s.Field("gap", &n.gap)
}

func (n *lossNode) Process(in []engine.Frame, out *engine.Frame) error {
	x := in[0].Samples
	for i := 0; i < len(x); {
		if v := x[i]; math.IsNaN(v) || math.IsInf(v, 0) {
			if n.gap < n.part {
				n.lose(in[0].Index+int64(i), out)
			}
			i++
			continue
		}
		run := cut.Finite(x[i:min(len(x), i+n.slotSize-n.received)])
		i += run
		n.receive(run, in[0].Index+int64(i-1), out)
	}
	n.alarm.finish(&in[0], out)
	return nil
}

// lose counts the lost sample at an index.
func (n *lossNode) lose(index int64, out *engine.Frame) {
	n.gap++
	n.slots[0]++
	if !n.alarm.active && n.loss() >= n.limit {
		n.alarm.set(n.format.Time(index), true, out)
	}
}

// receive counts a run of samples that ends at an index, and fits in the newest slot.
func (n *lossNode) receive(run int, index int64, out *engine.Frame) {
	n.gap = 0
	n.received += run
	if n.received < n.slotSize {
		return
	}
	copy(n.slots[1:], n.slots[:])
	n.slots[0] = 0
	n.received = 0
	if n.loss() <= n.part {
		n.alarm.set(n.format.Time(index), false, out)
	}
}

func (n *lossNode) loss() (samples int) {
	for _, lost := range &n.slots {
		samples += lost
	}
	return samples
}
