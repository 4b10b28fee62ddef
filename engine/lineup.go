package engine

import (
	"fmt"
	"math"
)

// pairedBacklog is how many seconds of a paired input a live run keeps for a first input that has
// stopped: enough to ride out a sensor's reconnection.
const pairedBacklog = 60

// queue is what one input has delivered and the node has not yet seen. A node that has several
// inputs waits until all are complete through one time, which is its mark.
type queue struct {
	offset int64 // a paired input's index, less the first input's index at the same time
	served int   // samples or events of held that the node is looking at
	held   Frame
	spare  *Frame // takes held's place when events are dropped from its front; holds a paired input's frame
}

// lineUp prepares for a node bound to these formats, and rewrites a paired one to the first's grid.
func (n *instance) lineUp(formats []Format) error {
	if !n.failedLately() {
		n.backoff = 0 // the mark is about to stop showing that its last fault is long past
	}
	n.queues = make([]queue, n.queueCount())
	n.mark = math.Inf(-1)
	first := formats[0]
	for _, i := range n.wired {
		in, q, f := &n.Spec.Inputs[i], &n.queues[i], &formats[i]
		q.held.Index = f.First
		if !in.Paired || f.Rate == 0 {
			continue
		}
		if f.Rate != first.Rate {
			return fmt.Errorf("its input %s is at %g Hz and %s at %g Hz; bring them to one rate with :resample{ rate = %g }",
				in.Name, f.Rate, n.Spec.Inputs[0].Name, first.Rate, first.Rate)
		}
		q.offset = int64(math.Round((first.Start - f.Start) * f.Rate))
		q.held.Index -= q.offset
		f.First = first.First
		f.Start = first.Start
	}
	return nil
}

// gather queues what the ports hold, and fills n.in with all that the node can now be given. final
// says that nothing more will come.
func (n *instance) gather(final bool) {
	lead := n.enqueue()
	limit := math.Inf(1)
	if !final {
		limit = n.slowestAwaited(lead)
	}
	n.mark = max(n.mark, min(limit, lead))
	waiting := !math.IsInf(limit, 1)
	if final || n.run.live() && !waiting { // no input is left whose progress would release an event
		n.mark = max(n.mark, n.latestEvent())
	}
	for _, i := range n.wired {
		n.serve(i, final, waiting)
		n.label(i, final)
	}
}

// enqueue moves the ports' frames into the queues, and returns the furthest that any has come.
func (n *instance) enqueue() (lead float64) {
	lead = math.Inf(-1)
	for _, i := range n.wired {
		p, held := n.from[i], &n.queues[i].held
		held.Samples = append(held.Samples, p.frame.Samples...)
		for _, e := range p.frame.Events {
			held.Emit(e.Time, e.Fields...)
		}
		held.Through = p.frame.Through
		if n.Spec.Inputs[i].Paired && p.format.Rate > 0 {
			held.Through = n.formats[0].Time(held.Next())
		}
		if p.frame.Status != Absent && !math.IsInf(held.Through, 1) {
			lead = max(lead, held.Through)
		}
	}
	return lead
}

// slowestAwaited returns the least progress among the inputs that are waited for, or +Inf.
func (n *instance) slowestAwaited(lead float64) float64 {
	limit := math.Inf(1)
	for _, i := range n.wired {
		through := n.queues[i].held.Through
		patient := !n.run.live() || through+n.from[i].delay+n.run.options.Patience >= lead
		if patient && n.seen(i) == Live {
			limit = min(limit, through)
		}
	}
	return limit
}

// latestEvent returns the time of the latest event in any queue, or -Inf.
func (n *instance) latestEvent() float64 {
	latest := math.Inf(-1)
	for i := range n.queues {
		if events := n.queues[i].held.Events; len(events) > 0 {
			latest = max(latest, events[len(events)-1].Time)
		}
	}
	return latest
}

// serve fills an input's frame with what its queue holds up to the mark. waiting says that the mark
// is held back by some input.
func (n *instance) serve(input int, final, waiting bool) {
	in, q, f := &n.Spec.Inputs[input], &n.queues[input], &n.in[input]
	switch {
	case in.Paired:
		q.pair(f, &n.in[0])
		if n.run.live() {
			backlog := n.formats[0].Samples(pairedBacklog + min(n.from[0].delay, pairedBacklog))
			q.served = max(q.served, len(q.held.Samples)-backlog)
		}
	case in.Type == TypeSignal:
		q.served = len(q.held.Samples)
		if q.served > 0 && waiting {
			beforeMark := max(0, n.formats[input].Index(n.mark)-q.held.Index)
			q.served = int(min(int64(q.served), beforeMark))
		}
		f.Index = q.held.Index
		f.Samples = q.held.Samples[:q.served]
	default:
		q.served = len(q.held.Events)
		if !final {
			q.served = q.eventsBefore(n.mark, !waiting)
		}
		f.Events = q.held.Events[:q.served]
	}
}

// eventsBefore counts the leading events that lie before a time, or with inclusive set at it too.
func (q *queue) eventsBefore(t float64, inclusive bool) int {
	for i := range q.held.Events {
		at := q.held.Events[i].Time
		if !(at < t || inclusive && at == t) {
			return i
		}
	}
	return len(q.held.Events)
}

// label gives a served frame its mark and its status.
func (n *instance) label(input int, final bool) {
	q, f := &n.queues[input], &n.in[input]
	f.Through = n.mark
	f.Status = n.seen(input)
	switch {
	case f.Status == Live && !final:
		f.Through = min(n.mark, q.held.Through) // less for an input that is no longer waited for
	case f.Status == Ended && q.served < len(q.held.Samples)+len(q.held.Events):
		f.Status = Live
	case f.Status == Ended:
		f.Status = Absent // the node itself goes on; the runner marks its last frames
	}
}

// pair gives f the samples that stand beside first's, with NaN for those the queue lacks.
func (q *queue) pair(f, first *Frame) {
	wanted := int64(len(first.Samples))
	have := int64(len(q.held.Samples))
	from := min(max(first.Index-q.held.Index, 0), have)
	to := min(max(first.Next()-q.held.Index, 0), have)
	f.Index = first.Index
	f.Samples = q.emptySpare().Samples
	f.Gap(int(min(q.held.Index-first.Index, wanted)))
	f.Samples = append(f.Samples, q.held.Samples[from:to]...)
	f.Gap(int(wanted) - len(f.Samples))
	q.served = int(to)
	q.spare.Samples = f.Samples
}

func (q *queue) emptySpare() *Frame {
	if q.spare == nil {
		q.spare = new(Frame)
	}
	q.spare.empty()
	return q.spare
}

// dropServed lets go of what the node has seen.
func (n *instance) dropServed() {
	for _, i := range n.wired {
		n.in[i] = Frame{}
		if len(n.from) > 1 {
			n.queues[i].dropServed()
		}
	}
}

func (q *queue) dropServed() {
	switch {
	case q.served == 0:
	case len(q.held.Samples) > 0:
		q.held.Index += int64(q.served)
		q.held.Samples = append(q.held.Samples[:0], q.held.Samples[q.served:]...)
	default:
		spare := q.emptySpare()
		for _, e := range q.held.Events[q.served:] {
			spare.Emit(e.Time, e.Fields...)
		}
		q.held, *spare = *spare, q.held
	}
	q.served = 0
}
