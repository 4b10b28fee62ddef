package plot

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

// Options say what the picture of a run shows beside its inputs, outputs and events.
type Options struct {
	Title, Subtitle string
	From, To        float64 // seconds; a To of 0 means the end
	Bands           bool    // the bands or IMFs of the graph's first decomposition
	Spectrum        Hilbert // if set, the Hilbert spectrum of its first decomposition into IMFs
}

// view gathers what crosses one port, and becomes panels.
type view interface {
	take(format *engine.Format, frame *engine.Frame, within interval)
	panels() []panel
}

// panel is one row of the picture. Those that share the time axis come first.
type panel struct {
	height  float64
	joined  bool // it follows the panel above with no heading between
	untimed bool // it draws a horizontal axis of its own
	draw    func(*axes)
}

// Run gathers the picture of one run of a graph: each input over each output, with events marked.
type Run struct {
	options Options
	within  interval
	seen    interval // the times of all input samples
	inputs  []engine.Port
	views   []view // from the top down
	watched map[engine.Port][]view
}

// NewRun returns the picture of a run of g that is yet to start. Give it to engine.Options as Watch.
func NewRun(g *engine.Graph, o Options) (*Run, error) {
	r := &Run{options: o, within: interval{o.From, cmp.Or(o.To, math.Inf(1))}, seen: noValues(), watched: map[engine.Port][]view{}}
	shown := map[engine.Port]*signalView{}
	addSignal := func(name string, port engine.Port, output bool) {
		shown[port] = &signalView{name: name, output: output, trace: newTrace()}
		r.add(port, shown[port])
	}
	for _, in := range g.Inputs() {
		if in.Type == engine.TypeSignal {
			addSignal(in.Name, in.Port, false)
			r.inputs = append(r.inputs, in.Port)
		}
	}
	for _, out := range g.Outputs() {
		if out.Type == engine.TypeSignal {
			addSignal(out.Name, out.Port, true)
		}
	}
	for _, out := range g.Outputs() {
		if out.Type == engine.TypeEvents {
			v := &eventsView{name: out.Name, curve: curve{name: out.Name}}
			r.add(out.Port, v)
			if on := waveformOf(g, out.Port, shown); on != nil {
				on.marks = append(on.marks, v)
			}
		}
	}
	return r, r.addDecomposition(g.Steps())
}

func (r *Run) add(port engine.Port, v view) {
	r.views = append(r.views, v)
	r.watched[port] = append(r.watched[port], v)
}

// upstream returns a port and those before it, following the first input of each step.
func upstream(g *engine.Graph, port engine.Port) []engine.Port {
	ports := []engine.Port{port}
	for step := g.Source(port); step != nil; step = g.Source(step.From[0]) {
		ports = append(ports, step.From[0])
	}
	return ports
}

// waveformOf chooses where to mark a port's events: on the output that branches off nearest to
// them, or else on their input.
func waveformOf(g *engine.Graph, events engine.Port, shown map[engine.Port]*signalView) *signalView {
	for _, port := range upstream(g, events) {
		if v := shown[port]; v != nil && v.output {
			return v
		}
		for _, out := range g.Outputs() {
			if out.Type == engine.TypeSignal && slices.Contains(upstream(g, out.Port), port) {
				return shown[out.Port]
			}
		}
		if v := shown[port]; v != nil {
			return v
		}
	}
	return nil
}

func (r *Run) addDecomposition(steps []engine.Step) error {
	decomposes := func(s engine.Step) bool {
		return s.Spec.Output == engine.TypeBands && s.Spec.Inputs[0].Type == engine.TypeSignal
	}
	if r.options.Bands {
		first := slices.IndexFunc(steps, decomposes)
		if first < 0 {
			return errors.New("the graph has no bands to plot; it needs a decomposition such as dwt, swt or emd")
		}
		v, last := new(bandsView), steps[first].Port
		r.add(last, v)
		for _, s := range steps[first+1:] {
			if s.Spec.Output == engine.TypeBands && s.From[0] == last {
				last, v.kept = s.Port, new(bandsView)
			}
		}
		if v.kept != nil {
			r.watched[last] = append(r.watched[last], v.kept)
		}
	}
	if r.options.Spectrum != nil {
		first := slices.IndexFunc(steps, func(s engine.Step) bool { return decomposes(s) && s.Spec.Name != "dwt" && s.Spec.Name != "swt" })
		if first < 0 {
			return errors.New("the graph has no IMFs to make a Hilbert spectrum of; use one with emd, such as hht")
		}
		r.add(steps[first].Port, newSpectrum(r.options.Spectrum))
	}
	return nil
}

// Watch takes a frame of any port.
func (r *Run) Watch(port engine.Port, format *engine.Format, frame *engine.Frame) {
	if len(frame.Samples) > 0 && slices.Contains(r.inputs, port) {
		r.seen = r.seen.with(format.Time(frame.Index)).with(format.Time(frame.Next()))
	}
	for _, v := range r.watched[port] {
		v.take(format, frame, r.within)
	}
}

// Draw writes the picture and puts it in place.
func (r *Run) Draw(f *File) error {
	const left, right, headingRoom, joinedRoom = 76, pageWidth - 56, 28, 2
	panels, timed := r.panels()
	times := interval{max(r.seen.low, r.within.low), min(r.seen.high, r.within.high)}
	switch {
	case r.seen.empty():
		f.Abort()
		return errors.New("there are no samples to plot")
	case times.low >= times.high || len(panels) == 0:
		f.Abort()
		return fmt.Errorf("there are no samples in the range to plot; the recording runs from %g to %g s", r.seen.low, r.seen.high)
	}
	tops, bottom := make([]float64, len(panels)), headHeight-8.0
	for i, p := range panels {
		tops[i] = bottom + headingRoom
		if p.joined {
			tops[i] = bottom + joinedRoom
		}
		bottom = tops[i] + p.height
		if i >= timed-1 {
			bottom += footHeight
		}
	}
	ticks, unit := timeTicks(times)
	return f.draw(r.options.Title, r.options.Subtitle, bottom, func(pg *page) {
		for i, p := range panels {
			a := &axes{page: pg, left: left, top: tops[i], right: right, bottom: tops[i] + p.height, x: times, y: interval{0, 1}}
			if !p.untimed {
				a.columns(ticks)
			}
			p.draw(a)
			if i == timed-1 {
				a.scale(ticks, "time ("+unit+")")
			}
		}
	})
}

// panels returns the rows from the top down, and how many of them share the time axis.
func (r *Run) panels() (panels []panel, timed int) {
	var untimed []panel
	for _, v := range r.views {
		for _, p := range v.panels() {
			if p.untimed {
				untimed = append(untimed, p)
			} else {
				panels = append(panels, p)
			}
		}
	}
	return append(panels, untimed...), len(panels)
}

func timeTicks(times interval) (ticks []tick, unit string) {
	unit, seconds := "s", 1.0
	switch length := times.high - times.low; {
	case length > 5*3600:
		unit, seconds = "h", 3600
	case length > 10*60:
		unit, seconds = "min", 60
	}
	ticks = interval{times.low / seconds, times.high / seconds}.ticks(14)
	for i := range ticks {
		ticks[i].value *= seconds
	}
	return ticks, unit
}
