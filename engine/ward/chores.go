package ward

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/ward/subject"
)

// choresEvery is the longest that a keeper goes without looking at the clock.
const choresEvery = time.Second

// chores does what is due by the clock. What it decides goes into the bed's log, and takes effect
// only when it is read from there.
func (k *keeper) chores(ctx context.Context, now time.Time) error {
	if now.After(k.saveAt) && k.unsaved > 0 {
		if err := k.checkpoint(ctx, k.worker.Name); err != nil {
			return err
		}
	}
	switch id := k.worker.target(); id {
	case k.deployment:
		k.proposed = ""
	case k.proposed:
	default:
		k.propose(ctx, id)
	}
	for input, at := range k.silentAt {
		if !at.After(now) {
			k.markSilent(ctx, input)
			k.silentAt[input] = now.Add(retryAfter)
		}
	}
	return nil
}

// nextChores returns when more will be due.
func (k *keeper) nextChores(now time.Time) time.Time {
	next := now.Add(choresEvery)
	for _, at := range k.silentAt {
		if at.Before(next) {
			next = at
		}
	}
	return next
}

// propose logs a switch to another deployment, if that can run on this bed.
func (k *keeper) propose(ctx context.Context, id string) {
	g, _, err := k.worker.compiler.graph(ctx, id, k.settings)
	if err != nil {
		return // it compiled when it became the target, so the log is out of reach: try again
	}
	if err := k.fits(g); err != nil {
		k.report(Faults, "the new graph cannot run on this bed, which keeps the old one", err)
		k.proposed = id
		return
	}
	if put(ctx, k.worker.Log, subject.Control(k.id, graphControl), control{Graph: id}, Guard{}) == nil {
		k.proposed = id
	}
}

// watchSilence times every live input, starting afresh for those that have just been heard.
func (k *keeper) watchSilence(heard []string) {
	for i := range k.intake.tracks {
		t := &k.intake.tracks[i]
		if t.status != engine.Live {
			delete(k.silentAt, t.input)
			continue
		}
		if _, timed := k.silentAt[t.input]; !timed || slices.Contains(heard, t.input) {
			k.silentAt[t.input] = k.active.Add(t.silentAfter())
		}
	}
}

// markSilent logs that an input is silent, unless a frame has come that the bed has yet to take.
// Whatever goes wrong, the mark is tried again shortly.
func (k *keeper) markSilent(ctx context.Context, input string) {
	frames := subject.Input(k.id, input)
	markAfter := func(latest uint64) error {
		return put(ctx, k.worker.Log, subject.Control(k.id, silentControl), control{Input: input}, Guard{frames, latest})
	}
	if !errors.Is(markAfter(k.intake.track(input).latest), ErrConflict) {
		return
	}
	if e, err := k.worker.Log.Last(ctx, frames); err == nil && e.Seq == 0 { // its frames have expired
		_ = markAfter(0)
	}
}
