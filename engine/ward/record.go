package ward

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

// recordVersion is the first byte of a record.
const recordVersion = 1

// record is the content of state.bed.BED. The owner and the checkpoint share one entry, so the
// compare-and-set that takes a bed over also stops its last owner from writing checkpoints.
type record struct {
	owner      string // empty when the bed is put away
	deployment string
	settings   [][2]string
	intake     intake
	earlier    [2]intake
	outlets    []outlet
	sources    []source
	run        []byte // the engine's checkpoint; empty when it was too large to store
}

func (r *record) State(s *engine.State) {
	s.Fields(&r.owner, &r.deployment, &r.settings, &r.intake, &r.earlier, &r.outlets, &r.sources, &r.run)
}

func (r *record) encode(dst []byte) ([]byte, error) {
	return engine.SaveState(append(dst, recordVersion), r, recordVersion)
}

func decodeRecord(data []byte) (*record, error) {
	r := new(record)
	if len(data) == 0 || data[0] != recordVersion {
		return nil, errors.New("the bed's checkpoint is of a version that this program does not read; upgrade it")
	}
	if err := engine.LoadState(data[1:], r, recordVersion); err != nil {
		return nil, fmt.Errorf("the bed's checkpoint: %w", err)
	}
	return r, nil
}

// record returns the bed's present state. The engine's part is appended to scratch.
func (b *bed) record(owner string, scratch []byte) *record {
	r := &record{owner: owner, deployment: b.deployment, intake: b.intake, earlier: b.earlier, outlets: b.outlets, sources: b.sources}
	for _, name := range slices.Sorted(maps.Keys(b.settings)) {
		r.settings = append(r.settings, [2]string{name, b.settings[name]})
	}
	var err error
	if r.run, err = b.run.Save(scratch); err != nil {
		b.report(Faults, "the graph's state could not be saved; after a crash it would be warmed up instead", err)
	}
	return r
}

func (r *record) ownSettings() map[string]string {
	settings := map[string]string{}
	for _, s := range r.settings {
		settings[s[0]] = s[1]
	}
	return settings
}

// restore sets the bed up from a record. A graph whose state cannot be restored, as when it is not
// the graph that saved it, is warmed up on the recent input instead.
func (b *bed) restore(ctx context.Context, r *record) error {
	b.deployment, b.settings, b.intake, b.earlier, b.outlets = r.deployment, r.ownSettings(), r.intake, r.earlier, r.outlets
	b.sources = r.sources
	g, _, err := b.worker.compiler.graph(ctx, b.deployment, b.settings)
	if errors.As(err, new(compileError)) && b.deployment != b.worker.target() {
		b.report(Faults, "the bed's graph no longer loads, so it moves to the ward's", err)
		b.deployment = b.worker.target()
		g, _, err = b.worker.compiler.graph(ctx, b.deployment, b.settings)
	}
	if err != nil {
		return err
	}
	if len(r.run) > 0 {
		if b.run, err = g.Restore(r.run, b.options()); err == nil && len(b.outlets) == len(g.Outputs()) {
			b.graph = g
			return nil
		}
		b.report(Faults, "the checkpoint was not restored; the graph is warmed up instead", err)
	}
	b.cause = b.intake.position
	return b.warm(ctx, g)
}
