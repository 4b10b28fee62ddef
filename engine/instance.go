package engine

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"
)

// A node that has failed in a tolerant run rests for a time that doubles between these limits, in
// seconds of its stream.
const (
	shortestRest = 1
	longestRest  = 16
)

// port is the running state of a Port.
type port struct {
	typ    Type
	format Format
	frame  Frame
	latest []Event // an events input's last event, for a node that starts after it

	delay    float64 // seconds behind the graph's inputs, at most
	lookback float64 // seconds of those inputs that decide it; +Inf when not local

	touched    bool // its frame is part of the present step
	restarting bool // its stream is ending only to make way for another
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
	run   *Run
	from  []*port
	out   *port
	in    []Frame
	spent time.Duration
	progress
}

// progress is all that an instance has made of its inputs so far.
type progress struct {
	node    Node     // nil before it starts, after it ends and while it rests
	formats []Format // what node was bound to; nil when the step is not running
	delay   float64
	queues  []queue // for several inputs
	mark    float64 // how far its inputs have been given to it

	unfit           bool // it could not be bound to its inputs
	rest, restUntil float64
}

// ready reports whether the node has the inputs that it needs to start.
func (n *instance) ready() bool {
	flowing := false
	for i, p := range n.from {
		open := p.frame.Status == Live || p.frame.Status == Silent
		if !open && !n.Spec.Inputs[i].Optional {
			return false
		}
		flowing = flowing || open
	}
	return flowing
}

// start binds the node to the present position of its inputs.
func (n *instance) start() error {
	formats := make([]Format, len(n.from))
	mark := math.Inf(1)
	var delay, lookback float64
	for i, p := range n.from {
		if p.frame.Status == Live || p.frame.Status == Silent {
			formats[i] = p.position()
			mark, delay, lookback = min(mark, p.frame.Through), max(delay, p.delay), max(lookback, p.lookback)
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
	b, err := n.build(formats)
	if err != nil {
		return n.locate(err)
	}
	if !b.Local || len(n.from) > 1 {
		b.Lookback = math.Inf(1)
	}
	out := n.out
	out.format, out.delay, out.lookback = b.Out, delay+b.Delay, lookback+b.Lookback
	out.frame.Index, out.frame.Status = b.Out.First, Live
	if out.typ == TypeEvents {
		out.format, out.frame.Through = Format{Anchor: b.Out.Anchor}, earlier(mark, b.Delay)
	} else {
		out.frame.Through = b.Out.Time(b.Out.First)
	}
	return nil
}

// earlier returns the mark that lies a delay before another, either of which may be infinite.
func earlier(mark, delay float64) float64 {
	if math.IsInf(delay, 1) {
		return math.Inf(-1)
	}
	return mark - delay
}

func (n *instance) build(formats []Format) (b *Binding, err error) {
	defer contain(&err)
	b = &Binding{Args: n.Args, In: slices.Clone(formats), Out: formats[0], Warn: func(text string) {
		if warn := n.run.options.Warn; warn != nil {
			warn(n.locate(errors.New(text)).Error())
		}
	}}
	node, err := n.Spec.Node(b)
	if err != nil {
		return nil, err
	}
	n.node, n.formats, n.delay = node, formats, b.Delay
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
	if c, ok := n.node.(io.Closer); ok {
		_ = c.Close() // its output is complete, so a failure to tidy up changes nothing
	}
	n.node = nil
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
		if !n.Spec.Inputs[i].Optional {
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
	defer n.release()
	if len(n.from) > 1 {
		n.gather(status == Ended)
	} else {
		n.in[0] = n.from[0].frame
		n.mark = n.in[0].Through
		n.in[0].Status = status
	}
	if status == Ended {
		for _, i := range n.wired {
			n.in[i].Status = Ended
		}
	}
	out, now := &n.out.frame, n.mark
	n.out.touched, out.Status = true, status
	if n.node == nil && previous >= n.restUntil {
		if _, err := n.build(n.positions(previous)); err != nil {
			n.fail(err, now)
		}
	}
	if mark := out.Through; n.node != nil {
		out.Through = max(mark, earlier(now, n.delay))
		if err := n.process(); err != nil {
			if n.run.options.Fault == nil {
				return n.locate(err)
			}
			out.empty()
			out.Through = mark
			n.fail(err, now)
		}
	}
	if n.node == nil {
		n.standIn(now)
	}
	switch {
	case n.out.typ == TypeSignal:
		out.Through = n.out.format.Time(out.Next())
	case status == Ended:
		out.Through = max(out.Through, now)
	}
	if status == Ended {
		n.stop()
		n.formats = nil
	}
	return nil
}

func (n *instance) process() (err error) {
	defer contain(&err)
	if !n.run.timing {
		return n.node.Process(n.in, &n.out.frame)
	}
	began := time.Now()
	err = n.node.Process(n.in, &n.out.frame)
	n.spent += timingStride * time.Since(began)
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

// fail reports a node's error and rests it. A fresh node then takes over.
func (n *instance) fail(err error, now float64) {
	n.stop()
	if now > n.restUntil+longestRest {
		n.rest = 0
	}
	n.rest = min(max(2*n.rest, shortestRest), longestRest)
	n.restUntil = now + n.rest
	n.run.options.Fault(n.locate(err))
}

// standIn gives the output of a resting node: a gap, or silence.
func (n *instance) standIn(now float64) {
	out := &n.out.frame
	out.Through = max(out.Through, now)
	switch {
	case n.out.typ == TypeSignal:
		if n.from[0].typ == TypeSignal {
			now = n.formats[0].Time(n.in[0].Next())
		}
		out.Gap(int(n.out.format.Index(now) - out.Index))
	case n.out.typ == TypeEvents && out.Status == Live:
		out.Status = Silent
	}
}
