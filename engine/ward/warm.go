package ward

import (
	"context"
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/ward/subject"
)

// warm replaces the bed's graph. The new one is run over the recent input, and each of its outputs
// takes over at the very sample where its namesake stopped. Nodes that have not changed then go on
// from their own state, which reaches further back.
func (b *bed) warm(ctx context.Context, g *engine.Graph) error {
	now := b.intake.now()
	oldRun := b.run
	oldOrigins := b.origins
	b.graph = g
	b.run = nil
	b.origins = nil
	b.handOverOutlets(now)
	err := b.replayRecent(ctx)
	if oldRun != nil {
		b.inheritAlarms(b.run.Adopt(oldRun), oldOrigins)
		oldRun.Close()
	}
	for i := range b.outlets {
		o := &b.outlets[i]
		if math.IsInf(o.floor, 1) { // fed by events from outside alone, which are never early
			o.floor = math.Inf(-1)
		}
		o.reconcile(b, now)
	}
	return err
}

// handOverOutlets gives each output of the new graph an outlet that goes on from its namesake, and
// clears the alarms of the outputs that have none.
func (b *bed) handOverOutlets(now float64) {
	old := b.outlets
	b.outlets = nil
	for _, out := range b.graph.Outputs() {
		o := newOutlet(out.Name)
		if !b.intake.anchor.IsZero() {
			o.floor = now
		}
		if i := slices.IndexFunc(old, func(o outlet) bool { return o.name == out.Name }); i >= 0 {
			o.succeed(&old[i])
		}
		b.outlets = append(b.outlets, o)
	}
	for i := range old {
		old[i].reconcile(b, now)
	}
}

func (o *outlet) succeed(old *outlet) {
	if old.started {
		o.floor = max(old.floor, old.through)
	}
	o.ended = old.ended
	o.announced = old.announced
	old.announced = nil
}

// replayRecent starts the graph at b.warmFrom, and takes the entries from there to the present.
func (b *bed) replayRecent(ctx context.Context) error {
	present := b.intake
	b.intake = b.warmFrom.clone()
	b.nextFrom = b.warmFrom.clone()
	b.warming = true
	defer func() {
		b.warming = false
		b.intake.position = present.position
	}()
	if err := b.start(); err != nil {
		return err
	}
	for b.intake.position < present.position {
		e, err := b.worker.Log.Next(ctx, subject.Input(b.id, subject.Rest), b.intake.position)
		if err != nil {
			return err
		}
		if e.Seq == 0 || e.Seq > present.position {
			break
		}
		if _, err := b.take(ctx, e); err != nil {
			return err
		}
	}
	return b.keepReadings(present.readings)
}

// keepReadings takes again the readings that a replay has not met, since the log has dropped them.
func (b *bed) keepReadings(readings []reading) error {
	for _, r := range readings {
		if slices.ContainsFunc(b.intake.readings, r.equal) {
			continue
		}
		if err := b.takeReading(r); err != nil {
			return err
		}
	}
	return nil
}

// fits returns why g cannot run at the rates that the bed has now, if it cannot.
func (b *bed) fits(g *engine.Graph) error {
	trial := g.Start(engine.Options{})
	defer trial.Close()
	for i, in := range g.Inputs() {
		for _, t := range b.intake.tracks {
			if t.input != in.Name || !t.open() {
				continue
			}
			if err := trial.Bind(i, t.format); err != nil {
				return err
			}
		}
	}
	return nil
}
