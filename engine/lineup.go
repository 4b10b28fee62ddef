package engine

import (
	"fmt"
	"math"
)

// pairedBacklog is how many seconds of a paired input a live run keeps for a first input that
// has stopped.
const pairedBacklog = 60

// queue is what one input has delivered and the node has not yet seen. A node that has several
// inputs waits until all are complete through one time.
type queue struct {
	offset int64 // a paired input's index, less the first input's index at the same time
	served int   // samples or events of held that the node is looking at
	held   Frame
	spare  *Frame // takes held's place when events are dropped from its front; holds a paired input's frame
}

func (q *queue) State(s *State) {
	s.Fields(&q.offset, &q.held.Index, &q.held.Samples, &q.held.Events)
}

func (q *queue) emptySpare() *Frame {
	if q.spare == nil {
		q.spare = new(Frame)
	}
	q.spare.empty()
	return q.spare
}

// lineUp prepares for a node bound to these formats, and rewrites a paired one to the first's grid.
func (n *instance) lineUp(formats []Format) error {
	if n.mark > n.restUntil+longestRest {
		n.rest = 0 // the mark is about to stop showing that its last fault is long past
	}
	n.queues, n.mark = make([]queue, n.reach()), math.Inf(-1)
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
		f.First, f.Start = first.First, first.Start
	}
	return nil
}

// gather queues what the ports hold, and fills n.in with all that the node can now be given.
func (n *instance) gather(final bool) {
	lead, patience := math.Inf(-1), n.run.options.Patience
	for _, i := range n.wired {
		p, q := n.from[i], &n.queues[i]
		q.held.Samples = append(q.held.Samples, p.frame.Samples...)
		for _, e := range p.frame.Events {
			q.held.Emit(e.Time, e.Fields...)
		}
		q.held.Through = p.frame.Through
		if n.Spec.Inputs[i].Paired && p.format.Rate > 0 {
			q.held.Through = n.formats[0].Time(q.held.Next())
		}
		if p.frame.Status != Absent && !math.IsInf(q.held.Through, 1) {
			lead = max(lead, q.held.Through)
		}
	}
	limit := math.Inf(1)
	for _, i := range n.wired {
		p := n.from[i]
		through := n.queues[i].held.Through
		if !final && n.seen(i) == Live && (patience == 0 || through+p.delay+patience >= lead) {
			limit = min(limit, through)
		}
	}
	n.mark = max(n.mark, min(limit, lead))
	if final || patience > 0 && math.IsInf(limit, 1) { // no input is left whose progress would release an event
		for i := range n.queues {
			if events := n.queues[i].held.Events; len(events) > 0 {
				n.mark = max(n.mark, events[len(events)-1].Time)
			}
		}
	}
	for _, i := range n.wired {
		in, q, f := &n.Spec.Inputs[i], &n.queues[i], &n.in[i]
		switch {
		case in.Paired:
			q.pair(f, &n.in[0], patience > 0, n.formats[0].Samples(pairedBacklog+min(n.from[0].delay, pairedBacklog)))
		case in.Type == TypeSignal:
			q.served = len(q.held.Samples)
			if q.served > 0 && !math.IsInf(limit, 1) {
				q.served = int(min(int64(q.served), max(0, n.formats[i].Index(n.mark)-q.held.Index)))
			}
			f.Index, f.Samples = q.held.Index, q.held.Samples[:q.served]
		default:
			q.served = 0
			for q.served < len(q.held.Events) && (final || q.held.Events[q.served].Time < n.mark ||
				math.IsInf(limit, 1) && q.held.Events[q.served].Time == n.mark) {
				q.served++
			}
			f.Events = q.held.Events[:q.served]
		}
		if f.Through, f.Status = n.mark, n.seen(i); f.Status == Live && !final {
			f.Through = min(n.mark, q.held.Through) // less for an input that is no longer waited for
		}
		if f.Status == Ended {
			f.Status = Absent // the node itself goes on; the runner marks its last frames
			if q.served < len(q.held.Samples)+len(q.held.Events) {
				f.Status = Live
			}
		}
	}
}

// pair gives f the samples that stand beside first's, with NaN for those the queue lacks.
func (q *queue) pair(f, first *Frame, bounded bool, backlog int) {
	f.Index, f.Samples = first.Index, q.emptySpare().Samples
	n, have := int64(len(first.Samples)), int64(len(q.held.Samples))
	from := min(max(first.Index-q.held.Index, 0), have)
	to := min(max(first.Next()-q.held.Index, 0), have)
	f.Gap(int(min(q.held.Index-first.Index, n)))
	f.Samples = append(f.Samples, q.held.Samples[from:to]...)
	f.Gap(int(n) - len(f.Samples))
	q.served, q.spare.Samples = int(to), f.Samples
	if bounded {
		q.served = max(q.served, int(have)-backlog)
	}
}

// release drops what the node has seen.
func (n *instance) release() {
	for _, i := range n.wired {
		if n.in[i] = (Frame{}); len(n.from) == 1 {
			return
		}
		q := &n.queues[i]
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
}
