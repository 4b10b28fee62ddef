package morphology

import (
	"fmt"
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/heartbeat"
)

// By design.
const (
	minRate = 50 // hertz, as for the detector
	// A spike paces the ventricles if it lies from spikeBefore seconds before the R peak to spikeAfter
	// after it. One that paces the atria is earlier.
	spikeBefore, spikeAfter = 0.14, 0.04
)

// Specs returns the package's nodes.
func Specs() []*engine.Spec {
	return []*engine.Spec{{
		Name: "classify_beats",
		Help: "Gives each beat of an ECG a class, from its timing and from templates that it learns on this patient. " +
			"A beat keeps its fields and gains two: class, which is normal, ventricular, supraventricular, paced or unknown, " +
			"and ventricular, the log-odds that it is so.",
		Params: []engine.Param{heartbeat.TempoParam},
		Inputs: []engine.Inlet{
			{Name: "beats", Type: engine.TypeEvents, Help: "from beats", Needs: []string{"interval", "noise"}},
			{Name: "signal", Type: engine.TypeSignal, Help: "the ECG in which they were found"},
			{Name: "spikes", Type: engine.TypeEvents, Help: "from despike; without them no beat is paced", Optional: true, Needs: []string{"pacing"}},
		},
		Output: engine.TypeEvents,
		Node:   newNode,
	}}
}

type node struct {
	tempo float64
	wait  float64 // seconds after a beat

	trace      trace
	waiting    []engine.Event
	spikes     []float64 // the times of a pacemaker's
	through    float64   // the earliest time that a beat can still be given
	classifier classifier
}

func newNode(b *engine.Binding) (engine.Node, error) {
	tempo, format := b.Args.Float("tempo"), b.In[1]
	if format.Rate < minRate*tempo {
		return nil, fmt.Errorf("%g Hz is too slow for the shape of a beat; give it the ECG itself, sampled at %g Hz or more", format.Rate, minRate*tempo)
	}
	n := &node{tempo: tempo, trace: newTrace(format, tempo), through: math.Inf(-1), classifier: classifier{patient: newPatient()}}
	n.wait = n.trace.wait()
	const roundoff = 1e-6 // seconds, so that rounding cannot put a beat behind the mark
	b.Delay = n.wait + roundoff
	return n, nil
}

func (n *node) State(s *engine.State) {
	s.Field("trace", &n.trace)
	s.Field("waiting", &n.waiting)
	s.Field("spikes", &n.spikes)
	s.Field("through", &n.through)
	s.Field("classifier", &n.classifier)
}

func (n *node) Process(in []engine.Frame, out *engine.Frame) error {
	n.trace.push(in[1].Samples)
	n.hold(in[0].Events)
	for i := range in[2].Events {
		if spike := &in[2].Events[i]; spike.Flag("pacing") {
			n.spikes = append(n.spikes, spike.Time)
		}
	}
	now := max(in[0].Through, in[1].Through)
	done := 0
	for done < len(n.waiting) && (now-n.waiting[done].Time > n.wait || in[0].Status == engine.Ended) {
		n.emit(&n.waiting[done], out)
		done++
	}
	n.release(done)
	if !math.IsInf(out.Through, 1) {
		n.through = max(n.through, out.Through)
	}
	n.trace.trim()
	for len(n.spikes) > 0 && n.spikes[0] < now-n.wait-spikeBefore {
		n.spikes = slices.Delete(n.spikes, 0, 1)
	}
	return nil
}

// hold copies beats, into the memory of those that have been released.
func (n *node) hold(beats []engine.Event) {
	for _, e := range beats {
		n.waiting = slices.Grow(n.waiting, 1)[:len(n.waiting)+1]
		slot := &n.waiting[len(n.waiting)-1]
		slot.Time = e.Time
		slot.Fields = append(slot.Fields[:0], e.Fields...)
	}
}

func (n *node) release(count int) {
	for i := count; i < len(n.waiting); i++ {
		n.waiting[i-count], n.waiting[i] = n.waiting[i], n.waiting[i-count]
	}
	n.waiting = n.waiting[:len(n.waiting)-count]
}

func (n *node) emit(e *engine.Event, out *engine.Frame) {
	class, evidence := unknown, 0.0
	b := beat{interval: e.Number("interval") * n.tempo, noise: e.Number("noise"), paced: n.isPaced(e.Time)}
	if n.trace.cut(&b.wave, e.Time) {
		class, evidence = n.classifier.classify(&b)
	}
	e.Fields = slices.DeleteFunc(e.Fields, func(f engine.Field) bool { return f.Name == "class" || f.Name == "ventricular" })
	e.Fields = append(e.Fields, engine.Text("class", class), engine.Number("ventricular", evidence))
	n.through = max(n.through, e.Time)
	out.Emit(n.through, e.Fields...)
}

func (n *node) isPaced(t float64) bool {
	next, _ := slices.BinarySearch(n.spikes, t-spikeBefore/n.tempo)
	return next < len(n.spikes) && n.spikes[next] <= t+spikeAfter/n.tempo
}
