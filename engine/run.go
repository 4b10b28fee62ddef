package engine

import (
	"fmt"
	"math"
	"slices"
	"time"
)

const (
	// maxStep is the most samples that cross a port at once: few enough to stay in the cache.
	maxStep = 4096
	// Node times are measured on one step in timingStride. It is prime, so that it does not keep
	// time with the windows.
	timingStride = 13

	// The rates that a run takes, in hertz: from a reading each quarter of an hour to ultrasound.
	minRate = 1e-3
	maxRate = 1e6
)

func validRate(rate float64) bool { return rate >= minRate && rate <= maxRate }

// Options say where a run's results go and how it meets trouble.
type Options struct {
	// Output receives each frame of the output at that position in Graph.Outputs. Frames may be
	// empty, and are valid only during the call.
	Output func(output int, format *Format, frame *Frame) error

	// Watch, if set, sees the frames of every port in the same way.
	Watch func(port Port, format *Format, frame *Frame)

	// Warn, if set, hears of settings that nodes had to adjust.
	Warn func(message string)

	// Fault, if set, makes the run tolerant: a node's error goes here instead of ending the run. Its
	// output is then a gap until a fresh node takes over, and the rest of the graph goes on.
	Fault func(err error)

	// Patience, if not 0, is how many seconds a node waits for an input that lags behind its others,
	// beyond that input's delay. Live runs set it, so that one sensor cannot hold up another's alarm.
	Patience float64

	// TimeAll times every call of every node for [Run.Spent], and not only a sample of them.
	TimeAll bool
}

// Run is one instance of a graph. It belongs to one goroutine. Inputs are named by their position
// in Graph.Inputs. After an error from a node or from Options.Output, it can only be closed.
type Run struct {
	graph   *Graph
	options Options
	ports   []port
	nodes   []instance
	unwired port // stands for every optional input that is not wired
	scratch Frame
	in      []Frame // lent to each node in turn, so that it stays in the cache; empty in between
	steps   int
	timing  bool // the present step is one of those that are timed
}

// live reports whether the run gives up on an input that lags.
func (r *Run) live() bool { return r.options.Patience != 0 }

// Start returns a run of g with no input bound.
func (g *Graph) Start(options Options) *Run {
	r := &Run{graph: g, options: options, ports: make([]port, len(g.ports)), nodes: make([]instance, len(g.steps))}
	for i := range r.ports {
		r.ports[i].typ = g.ports[i].typ
	}
	inlets, most := 0, 0
	for i := range g.steps {
		inlets += len(g.steps[i].From)
		most = max(most, len(g.steps[i].From))
	}
	r.in = make([]Frame, most)
	from := make([]*port, inlets)
	for i := range r.nodes {
		s := &g.steps[i]
		n := instance{Step: s, run: r, out: &r.ports[s.Port], in: r.in[:len(s.From)], from: from[:len(s.From)]}
		from = from[len(s.From):]
		n.outs = r.ports[s.Port:][:1+len(s.Spec.Further)]
		for j := range s.Spec.Further {
			n.further = append(n.further, &n.outs[1+j].frame)
		}
		for j, p := range s.From {
			n.from[j] = &r.unwired
			if p != noPort {
				n.from[j] = &r.ports[p]
			}
		}
		r.nodes[i] = n
	}
	return r
}

// Bind begins a stream on an input, and starts the nodes that now have what they need. An events
// input needs no rate. Inputs may be bound at any time. Binding one again begins a new stream: the
// nodes that take its samples are flushed and built anew, and those that take only events live on.
func (r *Run) Bind(input int, format Format) error {
	in := &r.graph.inputs[input]
	p := &r.ports[in.Port]
	if in.Type == TypeSignal && !validRate(format.Rate) {
		return fmt.Errorf("input %s: a rate of %g Hz is out of range; give one from %g to %.0f Hz", in.Name, format.Rate, minRate, maxRate)
	}
	if err := r.flush(p); err != nil {
		return err
	}
	p.format = format
	p.frame.Index = format.First
	p.frame.Status = Live
	p.frame.Through = math.Inf(1) // nothing waits for events from outside
	if in.Type == TypeSignal {
		p.frame.Through = format.Time(format.First)
	}
	return r.startReady()
}

// startReady starts the nodes that are not running and have what they need.
func (r *Run) startReady() error {
	for i := range r.nodes {
		n := &r.nodes[i]
		if n.formats != nil || !n.ready() {
			continue
		}
		err := n.start()
		n.unfit = err != nil
		if err == nil {
			continue
		}
		if r.options.Fault == nil {
			return err
		}
		r.options.Fault(err)
	}
	return nil
}

// flush ends every node that depends on the rate of p, which is about to change.
func (r *Run) flush(p *port) error {
	if p.typ == TypeEvents {
		return nil
	}
	p.restarting = true
	for i := range r.nodes {
		n := &r.nodes[i]
		restarting := slices.ContainsFunc(n.from, func(f *port) bool { return f.restarting && f.typ != TypeEvents })
		for j := range n.outs {
			n.outs[j].restarting = restarting
		}
	}
	var err error
	if p.open() {
		p.frame.Status = Ended
		err = r.step(p)
	} else {
		for i := range r.nodes {
			if n := &r.nodes[i]; n.out.restarting && n.formats != nil {
				n.out.touched = true // it runs without this input, which is optional
			}
		}
		err = r.step(nil)
	}
	for i := range r.ports {
		if q := &r.ports[i]; q.restarting {
			q.restarting = false
			q.frame.Status = Absent
		}
	}
	return err
}

// open returns the port of an input that is bound and has not ended.
func (r *Run) open(input int, typ Type) (*port, error) {
	in := &r.graph.inputs[input]
	p := &r.ports[in.Port]
	if !p.open() {
		return nil, fmt.Errorf("input %s has no open stream; bind it first", in.Name)
	}
	if in.Type != typ {
		return nil, fmt.Errorf("input %s takes %s, not %s", in.Name, in.Type, typ)
	}
	return p, nil
}

// Push gives a signal input its next samples. NaN is a missing sample, and so is an infinity.
func (r *Run) Push(input int, samples []float64) error {
	p, err := r.open(input, TypeSignal)
	for err == nil && len(samples) > 0 {
		n := min(len(samples), maxStep)
		err = r.feed(p, r.finite(samples[:n]))
		samples = samples[n:]
	}
	return err
}

func (r *Run) feed(p *port, samples []float64) error {
	p.frame.Samples = samples
	p.frame.Status = Live
	p.frame.Through = p.format.Time(p.frame.Next())
	err := r.step(p)
	p.frame.Samples = nil
	return err
}

// finite returns x, or a copy of it with NaN for each infinity.
func (r *Run) finite(x []float64) []float64 {
	rest := x
	for ; len(rest) >= 8; rest = rest[8:] { // a sum is finite only if all its terms are
		sum := ((rest[0] + rest[1]) + (rest[2] + rest[3])) + ((rest[4] + rest[5]) + (rest[6] + rest[7]))
		if !(math.Abs(sum) <= math.MaxFloat64) {
			break
		}
	}
	if !slices.ContainsFunc(rest, func(v float64) bool { return math.IsInf(v, 0) }) {
		return x
	}
	r.scratch.Samples = append(r.scratch.Samples[:0], x...)
	for i, v := range x {
		if math.IsInf(v, 0) {
			r.scratch.Samples[i] = math.NaN()
		}
	}
	return r.scratch.Samples
}

// Skip gives a signal input n missing samples.
func (r *Run) Skip(input int, n int64) error {
	p, err := r.open(input, TypeSignal)
	r.scratch.empty()
	r.scratch.Gap(int(min(n, maxStep)))
	for ; err == nil && n > 0; n -= maxStep {
		err = r.feed(p, r.scratch.Samples[:min(n, maxStep)])
	}
	return err
}

// PushEvent gives an events input one event. Nothing waits for such an input: a node with other
// inputs meets the event when they reach its time, or at once when they are past it. A node that
// starts later is given the latest one.
func (r *Run) PushEvent(input int, e Event) error {
	p, err := r.open(input, TypeEvents)
	if err != nil {
		return err
	}
	p.frame.Emit(e.Time, e.Fields...)
	p.latest = []Event{e.Clone()}
	return r.step(p)
}

// Silence marks an input as silent until its next samples. Nodes stop waiting for it.
func (r *Run) Silence(input int) error { return r.mark(input, Silent) }

// End ends an input's stream, which flushes the nodes behind it.
func (r *Run) End(input int) error { return r.mark(input, Ended) }

func (r *Run) mark(input int, status Status) error {
	p, err := r.open(input, r.graph.inputs[input].Type)
	if err != nil {
		return err
	}
	p.frame.Status = status
	return r.step(p)
}

// step carries the frame in p through the graph.
func (r *Run) step(p *port) error {
	if p != nil {
		p.touched = true
	}
	r.steps++
	r.timing = r.options.TimeAll || r.steps%timingStride == 0
	for i := range r.nodes {
		n := &r.nodes[i]
		touched := n.out.touched
		for _, input := range n.wired {
			touched = touched || n.from[input].touched
		}
		if touched && n.formats != nil {
			if err := n.step(); err != nil {
				return err
			}
		}
	}
	return r.deliver()
}

// deliver hands the frames of a step to the outputs and the watcher, and empties them.
func (r *Run) deliver() error {
	for i := range r.graph.outputs {
		if out := &r.ports[r.graph.outputs[i].Port]; out.touched && r.options.Output != nil {
			if err := r.options.Output(i, &out.format, &out.frame); err != nil {
				return err
			}
		}
	}
	for i := range r.ports {
		if q := &r.ports[i]; q.touched {
			if r.options.Watch != nil {
				r.options.Watch(Port(i), &q.format, &q.frame)
			}
			q.touched = false
			q.frame.advance()
			q.shed()
		}
	}
	return nil
}

// PortInfo describes a port of a run at one moment.
type PortInfo struct {
	Format   Format
	Status   Status
	Next     int64   // index of a signal's next sample
	Through  float64 // the progress mark
	Delay    float64 // the most seconds by which it lags behind the graph's inputs
	Lookback float64 // seconds of earlier input that decide it to the bit; +Inf when there is no limit
}

// Port describes a port. One that nothing feeds has the status Absent.
func (r *Run) Port(port Port) PortInfo {
	p := &r.ports[port]
	return PortInfo{p.format, p.frame.Status, p.frame.Index, p.frame.Through, p.delay, p.lookback}
}

// Opening returns the seconds at the start of a port's stream that may come later than its delay
// allows: see [Binding.Opening]. It is 0 for a stream that was restored.
func (r *Run) Opening(p Port) float64 { return r.ports[p].opening }

// Faulty reports whether some node of a tolerant run could not be bound, or has failed lately.
func (r *Run) Faulty() bool {
	for i := range r.nodes {
		n := &r.nodes[i]
		if n.unfit && n.ready() || n.formats != nil && n.failedLately() {
			return true
		}
	}
	return false
}

// Spent returns an estimate of the time spent in a step, by its position in Graph.Steps, since the
// last call.
func (r *Run) Spent(step int) time.Duration {
	spent := r.nodes[step].spent
	r.nodes[step].spent = 0
	return spent
}

// Close releases what the run's nodes hold outside the process. It flushes nothing.
func (r *Run) Close() {
	for i := range r.nodes {
		r.nodes[i].stop()
	}
}
