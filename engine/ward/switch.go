package ward

import (
	"context"
	"math"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

// warm replaces the bed's graph. The new one is run over the recent input, and each of its outputs
// takes over at the very sample where its namesake stopped. Nodes that have not changed then go on
// from their own state, which reaches further back.
func (b *bed) warm(ctx context.Context, g *engine.Graph) error {
	old, now, until := b.outlets, b.intake.now(), b.intake.position
	oldRun, oldSources := b.run, b.sources
	b.graph, b.run, b.outlets, b.sources = g, nil, nil, nil
	for _, out := range g.Outputs() {
		o := outlet{name: out.Name, floor: math.Inf(-1)}
		if !b.intake.anchor.IsZero() {
			o.floor = now
		}
		if i := slices.IndexFunc(old, func(o outlet) bool { return o.name == out.Name }); i >= 0 {
			if old[i].started {
				o.floor = max(old[i].floor, old[i].through)
			}
			o.ended, o.standing, old[i].standing = old[i].ended, old[i].standing, nil
		}
		b.outlets = append(b.outlets, o)
	}
	for i := range old {
		old[i].reconcile(b, now)
		old[i].flush(b, false)
	}
	b.intake, b.earlier[1], b.warming = b.earlier[0].clone(), b.earlier[0].clone(), true
	err := b.start()
	for err == nil && b.intake.position < until {
		var e Entry
		if e, err = b.worker.Log.Next(ctx, "in."+b.id+".>", b.intake.position); err != nil || e.Seq == 0 || e.Seq > until {
			break
		}
		_, err = b.take(ctx, e)
	}
	b.intake.position, b.warming = until, false
	if oldRun != nil {
		b.inherit(b.run.Adopt(oldRun), oldSources)
		oldRun.Close()
	}
	for i := range b.outlets {
		if o := &b.outlets[i]; math.IsInf(o.floor, 1) { // fed by events from outside alone, which are never early
			o.floor = math.Inf(-1)
		}
		b.outlets[i].reconcile(b, now)
	}
	return err
}

// fits returns why g cannot run at the rates that the bed has now, if it cannot.
func (b *bed) fits(g *engine.Graph) error {
	trial := g.Start(engine.Options{})
	defer trial.Close()
	for i, in := range g.Inputs() {
		for _, t := range b.intake.tracks {
			if t.input == in.Name && t.open() {
				if err := trial.Bind(i, t.format); err != nil {
					return err
				}
			}
		}
	}
	return nil
}
