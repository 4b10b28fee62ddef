package ward

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/pulsegraph/pulsegraph/engine/ward/subject"
)

const (
	gatherTime   = 3 * time.Millisecond // for which entries gather before their beds are woken
	faultBackoff = time.Second          // before a bed that has failed is claimed again
)

// slot is an active bed, whoever owns it.
type slot struct {
	inbox   inbox
	latest  uint64 // no entry of the bed is later
	heard   time.Time
	retryAt time.Time
	release context.CancelFunc // nil while it has no keeper here
}

// bedOf returns the bed that an input's subject is for.
func bedOf(input string) (string, error) {
	id, rest := subject.Split(input)
	if rest == "" {
		return "", fmt.Errorf("the subject %.80q names no input; publish to %s", input, subject.Input("BED", "INPUT"))
	}
	return id, CheckID("a bed", id)
}

// findBeds gives a slot to each bed whose inputs the log holds. Those with a record come first, so
// that a past flood of ids cannot crowd real beds out.
func (w *Worker) findBeds(ctx context.Context, latest uint64) error {
	known, err := Beds(ctx, w.Log)
	if err != nil {
		return err
	}
	inputs, err := w.Log.Subjects(ctx, subject.All(subject.In))
	if err != nil {
		return err
	}
	logged := map[string]bool{}
	for _, input := range inputs {
		if id, err := bedOf(input); err == nil {
			logged[id] = true
		}
	}
	for _, id := range known {
		if logged[id] {
			w.slot(id, latest)
		}
	}
	for id := range logged {
		w.slot(id, latest)
	}
	return nil
}

// slot returns a bed's slot, or nil when the ward is full.
func (w *Worker) slot(id string, latest uint64) *slot {
	s := w.slots[id]
	if s == nil && len(w.slots) < w.MaxBeds {
		s = &slot{inbox: inbox{wake: make(chan struct{}, 1)}}
		w.slots[strings.Clone(id)] = s
	}
	if s != nil {
		s.latest = latest
		s.heard = time.Now()
	}
	return s
}

// dispatch hands an entry to its bed.
func (w *Worker) dispatch(ctx, stop context.Context, e Entry) {
	id, err := bedOf(e.Subject)
	if err != nil {
		w.report(Refused, "", "a frame was refused", err)
		return
	}
	w.mutex.Lock()
	s := w.slot(id, e.Seq)
	if s != nil {
		if s.release == nil {
			w.tend(ctx, stop, id, s)
		}
		s.inbox.put(e)
		w.due = append(w.due, s)
		if len(w.due) == 1 {
			time.AfterFunc(gatherTime, w.wakeDue)
		}
	}
	w.mutex.Unlock()
	if s == nil {
		w.report(TurnedAway, "", "a new bed was turned away", fmt.Errorf("bed %s: the ward has its limit of %d active beds; raise --max-beds", id, w.MaxBeds))
	}
}

// wakeDue wakes the beds that have had entries in the last moment. Their outputs then pass through
// the log together, which takes far fewer switches and system calls than one by one.
func (w *Worker) wakeDue() {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	for _, s := range w.due {
		s.inbox.poke()
	}
	clear(w.due)
	w.due = w.due[:0]
}

func (w *Worker) wakeAll() {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	for _, s := range w.slots {
		s.inbox.poke()
	}
}

// supervise moves beds as workers come and go.
func (w *Worker) supervise(ctx, stop context.Context) error {
	for {
		w.mutex.Lock()
		for id, s := range w.slots {
			if s.release == nil && time.Since(s.heard) > 2*time.Duration(w.idleAfter.Load()) && !w.peers.prefers(id) {
				delete(w.slots, id)
			} else {
				w.tend(ctx, stop, id, s)
			}
		}
		w.mutex.Unlock()
		if err := pause(stop, retryAfter); err != nil {
			return err
		}
	}
}

// tend gives a bed a keeper if it should have one here, and releases it if not. w.mutex is held.
func (w *Worker) tend(ctx, stop context.Context, id string, s *slot) {
	preferred := w.peers.prefers(id)
	if s.release != nil && !preferred {
		s.release()
	}
	if s.release != nil || !preferred || time.Now().Before(s.retryAt) {
		return
	}
	stop, s.release = context.WithCancel(stop)
	s.inbox.setOpen(true, s.latest)
	w.keepers.Go(func() { w.keep(ctx, stop, id, s) })
}

// keep runs a bed's keeper, and leaves the slot ready for the next.
func (w *Worker) keep(ctx, stop context.Context, id string, s *slot) {
	k := &keeper{bed: bed{id: id, worker: w}, slot: s}
	idle, err := k.keep(ctx, stop)
	backoff := retryAfter
	if errors.Is(err, errLost) {
		w.report(uncounted, id, "the bed has moved", err)
	} else if err != nil && ctx.Err() == nil {
		w.report(Faults, id, "the bed stopped, and will resume from its checkpoint", err)
		backoff = faultBackoff
	}
	w.mutex.Lock()
	defer w.mutex.Unlock()
	s.release()
	s.release = nil
	s.retryAt = time.Now().Add(backoff)
	s.inbox.setOpen(false, s.latest)
	if idle && err == nil && s.latest <= k.intake.position {
		delete(w.slots, id)
	}
}
