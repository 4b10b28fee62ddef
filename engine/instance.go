package engine

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"
)

// A node that has failed in a tolerant run is tried again after a backoff that doubles between these
// limits, in seconds of its stream: soon after a passing fault, and rarely for one that lasts.
const (
	shortestBackoff = 1
	longestBackoff  = 16
)

// port is the running state of a Port.
type port struct {
	typ    Type
	format Format
	frame  Frame
	latest []Event // an events input's last event, for a node that starts after it

	delay    float64 // seconds behind the graph's inputs, at most
	opening  float64 // seconds at its start that may come later than that
	lookback float64 // seconds of those inputs that decide it; +Inf when not local

	opened     bool // what was held back for that has passed
	touched    bool // its frame is part of the present step
	restarting bool // its stream is ending only to make way for another
}

// open reports whether the port has a stream that has not ended.
func (p *port) open() bool { return p.frame.Status == Live || p.frame.Status == Silent }

// shed drops the buffer that the burst at the end of an opening has grown, which a ward would otherwise
// keep for every port of every bed.
func (p *port) shed() {
	if p.opening > 0 && !p.opened && p.typ == TypeSignal && p.frame.Through > p.format.Time(p.format.First)+p.opening {
		p.opened = true
		p.frame.Samples = nil
	}
}

// position returns the port's format, starting at the next sample that it will deliver.
func (p *port) position() Format {
	f := p.format
	f.First = p.frame.Index
	if p.typ == TypeBands {
		f.First = f.Index(p.frame.Through)
	}
	return f
}

// instance is the running state of a Step.
type instance struct {
	*Step
	run     *Run
	from    []*port
	outs    []port
	out     *port    // the first of them, whose status the others share
	further []*Frame // the frames of the others
	in      []Frame
	spent   time.Duration
	progress
}

// progress is all that an instance has made of its inputs so far.
type progress struct {
	node    Node     // nil before it starts, after it ends and while it backs off
	formats []Format // what node was bound to; nil when the step is not running
	delay   float64
	queues  []queue // for several inputs
	mark    float64 // how far its inputs have been given to it

	unfit   bool    // it could not be bound to its inputs
	backoff float64 // seconds of the latest wait after a fault; 0 when there was none lately
	retryAt float64 // the mark at which that wait ends
}

// ready reports whether the node has the inputs that it needs to start.
func (n *instance) ready() bool {
	flowing := false
	for i, p := range n.from {
		if !p.open() && n.requires(i) {
			return false
		}
		flowing = flowing || p.open()
	}
	return flowing
}

// start binds the node to the present position of its inputs.
func (n *instance) start() error {
	formats := make([]Format, len(n.from))
	mark := math.Inf(1)
	var delay, opening, lookback float64
	for i, p := range n.from {
		if p.open() {
			formats[i] = p.position()
			mark = min(mark, p.frame.Through)
			delay = max(delay, p.delay)
			opening = max(opening, p.opening)
			lookback = max(lookback, p.lookback)
		}
	}
	if len(n.from) > 1 {
		if err := n.lineUp(formats); err != nil {
			return n.locate(err)
		}
		for i, p := range n.from {
			for _, e := range p.latest {
				n.queues[i].held.Emit(e.Time, e.Fields...)
			}
		}
	}
	b, err := n.build(formats, mark)
	if err != nil {
		return n.locate(err)
	}
	if !b.Local || len(n.from) > 1 {
		b.Lookback = math.Inf(1)
	}
	for i := range n.outs {
		out := &n.outs[i]
		if out.typ != TypeEvents && !validRate(b.Out.Rate) {
			n.stop()
			n.formats = nil
			return n.locate(fmt.Errorf("its output would be at %g Hz; give a rate from %g to %.0f Hz", b.Out.Rate, minRate, maxRate))
		}
		out.delay = delay + b.Delay
		out.opening = max(opening, b.Opening)
		out.lookback = lookback + b.Lookback
		out.begin(b, mark)
	}
	return nil
}

// begin opens a node's output.
func (p *port) begin(b *Binding, mark float64) {
	p.frame.Index = b.Out.First
	p.frame.Status = Live
	if p.typ == TypeEvents {
		p.format = Format{Anchor: b.Out.Anchor}
		p.frame.Through = earlier(mark, b.Delay+b.Opening)
	} else {
		p.format = b.Out
		p.frame.Through = b.Out.Time(b.Out.First)
	}
}

// earlier returns the mark that lies a delay before another, either of which may be infinite.
func earlier(mark, delay float64) float64 {
	if math.IsInf(delay, 1) {
		return math.Inf(-1)
	}
	return mark - delay
}

// build makes the node, bound to these formats.
func (n *instance) build(formats []Format, since float64) (b *Binding, err error) {
	defer contain(&err)
	b = &Binding{Args: n.Args, In: slices.Clone(formats), Origin: n.run.graph.origin(n.From[0]), Since: since, Out: formats[0], Warn: func(text string) {
		if warn := n.run.options.Warn; warn != nil {
			warn(n.locate(errors.New(text)).Error())
		}
	}}
	node, err := n.Spec.Node(b)
	if err != nil {
		return nil, err
	}
	n.node = node
	n.formats = formats
	n.delay = b.Delay + b.Opening
	return b, nil
}

// contain turns a panic into an error, so that one node's fault stays within its own run.
func contain(err *error) {
	if r := recover(); r != nil {
		*err = fmt.Errorf("internal fault: %v", r)
	}
}

// stop lets go of the node.
func (n *instance) stop() {
	release(n.node)
	n.node = nil
}

// release frees what a node holds outside the process.
func release(node Node) {
	if c, ok := node.(io.Closer); ok {
		_ = c.Close() // its output is complete, so a failure to tidy up changes nothing
	}
}

// seen returns an input's status as this node should take it. A node that takes only events from
// a restarting stream lives on through the restart.
func (n *instance) seen(input int) Status {
	p := n.from[input]
	if p.restarting && !n.out.restarting {
		return Absent
	}
	return p.frame.Status
}

// status returns the status of the node's output in this step.
func (n *instance) status() Status {
	if n.out.restarting {
		return Ended
	}
	var count [Ended + 1]int
	required, requiredEnded := 0, 0
	for _, i := range n.wired {
		p, s := n.from[i], n.seen(i)
		if n.requires(i) {
			required++
			if s == Ended {
				requiredEnded++
			} else if s != Live && i == 0 {
				return s
			}
		} else if s == Live && math.IsInf(p.frame.Through, 1) {
			continue // events from outside come when they come
		}
		count[s]++
	}
	switch {
	case count[Live] > 0:
		return Live
	case required > 0 && requiredEnded == required:
		return Ended
	case count[Silent] > 0:
		return Silent
	case count[Ended] > 0:
		return Ended
	}
	return Absent
}

// step gives the node what its inputs hold, and leaves its result in n.out.
func (n *instance) step() error {
	status := n.status()
	previous := n.mark
	defer n.dropServed()
	n.fillInputs(status)
	for i := range n.outs {
		n.outs[i].frame.Status = status
		n.outs[i].touched = true
	}
	if n.node == nil && previous >= n.retryAt {
		if _, err := n.build(n.positions(previous), previous); err != nil {
			n.fail(err)
		}
	}
	if n.node != nil {
		if err := n.work(); err != nil {
			return err
		}
	}
	for i := range n.outs {
		out := &n.outs[i]
		if n.node == nil {
			n.standIn(out)
		}
		if out.typ == TypeSignal {
			out.frame.Through = out.format.Time(out.frame.Next())
		} else if status == Ended {
			out.frame.Through = max(out.frame.Through, n.mark)
		}
	}
	if status == Ended {
		n.stop()
		n.formats = nil
	}
	return nil
}

// fillInputs sets n.in and the mark for a step in which the node's output has this status.
func (n *instance) fillInputs(status Status) {
	if len(n.from) == 1 {
		n.in[0] = n.from[0].frame
		n.in[0].Status = status
		n.mark = n.in[0].Through
		return
	}
	n.gather(status == Ended)
	if status == Ended {
		for _, i := range n.wired {
			n.in[i].Status = Ended
		}
	}
}

// work calls the node. In a tolerant run a failure takes back its output, and is not returned.
func (n *instance) work() error {
	var before [maxOutlets]float64
	for i := range n.outs {
		out := &n.outs[i].frame
		if math.IsInf(out.Through, 1) && n.keepsTime() {
			out.Through = math.Inf(-1)
		}
		before[i] = out.Through
		out.Through = max(out.Through, earlier(n.mark, n.delay))
	}
	n.out.frame.Further = n.further
	err := n.process()
	n.out.frame.Further = nil
	if err == nil {
		return nil
	}
	if windows := n.in[0].Windows; len(windows) > 0 { // a method does not know where its window lies
		from, _ := windows[0].Core()
		_, to := windows[len(windows)-1].Core()
		err = fmt.Errorf("%w (between %.3f and %.3f s)", err, n.formats[0].Time(from), n.formats[0].Time(to))
	}
	if n.run.options.Fault == nil {
		return n.locate(err)
	}
	for i := range n.outs {
		n.outs[i].frame.empty()
		n.outs[i].frame.Through = before[i]
	}
	n.fail(err)
	return nil
}

// keepsTime reports whether a node that began on events from outside, which nothing waits for, must
// now be waited for itself: it has an input that makes progress, or holds the events until they end.
func (n *instance) keepsTime() bool {
	if len(n.from) > 1 && !n.run.live() {
		return true
	}
	return slices.ContainsFunc(n.from, func(p *port) bool { return p.open() && !math.IsInf(p.frame.Through, 1) })
}

func (n *instance) process() (err error) {
	defer contain(&err)
	if !n.run.timing {
		return n.node.Process(n.in, &n.out.frame)
	}
	began := time.Now()
	err = n.node.Process(n.in, &n.out.frame)
	if n.run.options.TimeAll {
		n.spent += time.Since(began)
	} else {
		n.spent += timingStride * time.Since(began)
	}
	return err
}

// positions returns the node's formats, starting at the frames it is about to be given.
func (n *instance) positions(mark float64) []Format {
	formats := slices.Clone(n.formats)
	for i := range formats {
		formats[i].First = n.in[i].Index
		if n.from[i].typ == TypeBands {
			formats[i].First = formats[i].Index(mark)
		}
	}
	return formats
}

// fail reports a node's error and backs off. A fresh node then takes over.
func (n *instance) fail(err error) {
	n.stop()
	if !n.failedLately() {
		n.backoff = 0
	}
	n.backoff = min(max(2*n.backoff, shortestBackoff), longestBackoff)
	n.retryAt = n.mark + n.backoff
	n.run.options.Fault(n.locate(err))
}

// failedLately reports whether the node is backing off, or has not yet run for long since it was.
func (n *instance) failedLately() bool {
	return n.backoff > 0 && n.mark <= n.retryAt+longestBackoff
}

// standIn gives the output of a node that is backing off: a gap, or silence.
func (n *instance) standIn(out *port) {
	f := &out.frame
	f.Through = max(f.Through, n.mark)
	switch {
	case out.typ == TypeSignal:
		until := n.mark
		if n.from[0].typ == TypeSignal {
			until = n.formats[0].Time(n.in[0].Next())
		}
		if !math.IsInf(until, 0) {
			f.Gap(int(out.format.Index(until) - f.Index))
		}
	case out.typ == TypeEvents && f.Status == Live:
		f.Status = Silent
	}
}
