package ward

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

// recordVersion is the first byte of a record. Every version goes on with the owner, the deployment
// and the settings, so that a worker can find those in a record that is otherwise closed to it.
const recordVersion = 1

// record is what the log keeps of a bed. The owner and the checkpoint share one entry, so the
// compare-and-set that takes a bed over also stops its last owner from writing checkpoints.
type record struct {
	owner      string // empty when the bed is put away
	deployment string
	settings   []setting
	intake     intake
	warmFrom   intake
	nextFrom   intake
	outlets    []outlet
	origins    []origin
	checkpoint []byte // the engine's; empty when there is none, and the graph must be warmed up
}

type setting struct{ name, value string }

func (r *record) State(s *engine.State) {
	s.Field("owner", &r.owner)
	s.Field("deployment", &r.deployment)
	s.Field("settings", &r.settings)
	if err := engine.CheckVersion("it", s.Version(), recordVersion); err != nil {
		s.Fail(err)
	}
	s.Field("intake", &r.intake)
	s.Field("warm_from", &r.warmFrom)
	s.Field("next_from", &r.nextFrom)
	s.Field("outlets", &r.outlets)
	s.Field("origins", &r.origins)
	s.Field("checkpoint", &r.checkpoint)
}

func (own *setting) State(s *engine.State) {
	s.Field("name", &own.name)
	s.Field("value", &own.value)
}

func (in *intake) State(s *engine.State) {
	s.Field("position", &in.position)
	s.Field("anchor", &in.anchor)
	s.Field("tracks", &in.tracks)
	s.Field("readings", &in.readings)
}

func (t *track) State(s *engine.State) {
	s.Field("input", &t.input)
	s.Field("run", &t.runID)
	s.Field("format", &t.format)
	s.Field("next", &t.next)
	s.Field("status", &t.status)
	s.Field("frame_seconds", &t.frameSeconds)
	s.Field("latest", &t.latest)
	s.Field("recent", &t.recent)
	s.Field("priors", &t.priors)
}

func (p *prior) State(s *engine.State) {
	s.Field("run", &p.runID)
	s.Field("next", &p.next)
}

func (r *reading) State(s *engine.State) {
	s.Field("input", &r.input)
	s.Field("event", &r.event)
}

func (o *outlet) State(s *engine.State) {
	s.Field("name", &o.name)
	s.Field("started", &o.started)
	s.Field("ended", &o.ended)
	s.Field("through", &o.through)
	s.Field("floor", &o.floor)
	s.Field("announced", &o.announced)
}

func (o *origin) State(s *engine.State) {
	s.Field("port", &o.port)
	s.Field("event", &o.event)
}

func (r *record) encode(dst []byte) ([]byte, error) {
	return engine.SaveState(append(dst, recordVersion), r, recordVersion)
}

// decodeRecord reads a record of this release or an earlier one. With an error it returns the fields
// that came before the trouble.
func decodeRecord(data []byte) (*record, error) {
	r := new(record)
	err := engine.ErrDamaged
	if len(data) > 0 {
		err = engine.LoadState(data[1:], r, int(data[0]))
	}
	if err != nil {
		return r, fmt.Errorf("the bed's record: %w", err)
	}
	return r, nil
}

// record returns the bed's present state, but for the graph's.
func (b *bed) record(owner string) *record {
	r := &record{
		owner: owner, deployment: b.deployment, intake: b.intake, warmFrom: b.warmFrom, nextFrom: b.nextFrom,
		outlets: b.outlets, origins: b.origins,
	}
	for _, name := range slices.Sorted(maps.Keys(b.settings)) {
		r.settings = append(r.settings, setting{name, b.settings[name]})
	}
	return r
}

func (r *record) ownSettings() map[string]string {
	settings := map[string]string{}
	for _, s := range r.settings {
		if s.value != "" { // as it is where the reading of a damaged record stopped
			settings[s.name] = s.value
		}
	}
	return settings
}

// restore sets the bed up from a record. A graph whose state cannot be restored, as when it is not
// the graph that saved it, is warmed up on the recent input instead.
func (b *bed) restore(ctx context.Context, r *record) error {
	b.deployment = r.deployment
	b.settings = r.ownSettings()
	b.intake = r.intake
	b.warmFrom = r.warmFrom
	b.nextFrom = r.nextFrom
	b.outlets = r.outlets
	b.origins = r.origins
	g, err := b.loadGraph(ctx)
	if err != nil {
		return err
	}
	if len(r.checkpoint) > 0 {
		b.run, err = g.Restore(r.checkpoint, b.options())
		if err == nil && len(b.outlets) == len(g.Outputs()) {
			b.graph = g
			return nil
		}
		b.report(Faults, "the checkpoint was not restored; the graph is warmed up instead", err)
	}
	b.cause = b.intake.position
	return b.warm(ctx, g)
}

// loadGraph returns the bed's graph, or moves it to the ward's if its own is gone or does not compile.
func (b *bed) loadGraph(ctx context.Context) (*engine.Graph, error) {
	g, _, err := b.worker.compiler.graph(ctx, b.deployment, b.settings)
	if isLasting(err) && b.deployment != b.worker.target() {
		b.report(Faults, "the bed's graph no longer loads, so it moves to the ward's", err)
		b.deployment = b.worker.target()
		g, _, err = b.worker.compiler.graph(ctx, b.deployment, b.settings)
	}
	return g, err
}

// isLasting reports whether a graph failed to load for a reason that trying again will not mend.
func isLasting(err error) bool {
	return errors.As(err, new(compileError)) || errors.Is(err, errNoGraph)
}
