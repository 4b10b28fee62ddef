package ward

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/ward/subject"
)

// maxSettings bounds what a bed's own settings add to its record.
const maxSettings = 256

// The kinds of control entry. A bed passes over a kind that it does not know.
const (
	graphControl    = "graph"
	settingsControl = "settings"
	silentControl   = "silent"
)

// control is the content of a control entry. Each kind has one of the fields.
type control struct {
	Graph    string            `json:"graph,omitempty"`
	Settings map[string]string `json:"settings,omitempty"` // an empty value goes back to the ward's
	Input    string            `json:"input,omitempty"`
}

// Configure changes settings for one bed, from its next entry on. An empty value restores the
// ward's own.
func Configure(ctx context.Context, log Log, bed string, settings map[string]string) error {
	if err := CheckID("a bed", bed); err != nil {
		return err
	}
	return put(ctx, log, subject.Control(bed, settingsControl), control{Settings: settings}, Guard{})
}

func (b *bed) takeControl(ctx context.Context, kind string, e Entry) error {
	var c control
	if err := json.Unmarshal(e.Data, &c); err != nil {
		b.report(Refused, "a control entry was refused", err)
		return nil
	}
	switch {
	case kind == silentControl:
		return b.silence(c.Input)
	case kind == graphControl && !b.warming:
		return b.changeGraph(ctx, c.Graph)
	case kind == settingsControl && (!b.warming || b.skimming):
		return b.changeSettings(ctx, c.Settings)
	}
	return nil
}

func (b *bed) silence(name string) error {
	input, _ := b.input(name)
	if input < 0 || b.intake.track(name).status != engine.Live {
		return nil
	}
	b.intake.track(name).status = engine.Silent
	b.count(Silences, 1)
	return b.run.Silence(input)
}

const refusedChange = "a change was refused, and the bed goes on as it was"

func (b *bed) changeGraph(ctx context.Context, id string) error {
	g, misfit, err := b.worker.compiler.graph(ctx, id, b.settings)
	if errors.Is(err, errNoGraph) {
		b.report(Refused, refusedChange, err)
		return nil
	}
	if err != nil {
		return err
	}
	if misfit != nil {
		b.report(Faults, "the bed's own settings do not fit the new graph, so it runs with the ward's", misfit)
	}
	b.deployment = id
	return b.switchTo(ctx, g)
}

func (b *bed) changeSettings(ctx context.Context, changes map[string]string) error {
	settings := map[string]string{}
	maps.Copy(settings, b.settings)
	maps.Copy(settings, changes)
	maps.DeleteFunc(settings, func(_, value string) bool { return value == "" })
	g, misfit, err := b.worker.compiler.graph(ctx, b.deployment, settings)
	if len(settings) > maxSettings {
		misfit = fmt.Errorf("a bed has at most %d settings of its own", maxSettings)
	}
	if errors.Is(err, errNoGraph) || misfit != nil {
		b.report(Refused, refusedChange, errors.Join(err, misfit))
		return nil
	}
	if err != nil {
		return err
	}
	b.settings = settings
	return b.switchTo(ctx, g)
}

func (b *bed) switchTo(ctx context.Context, g *engine.Graph) error {
	if b.skimming || g.Hash() == b.graph.Hash() {
		return nil
	}
	return b.warm(ctx, g)
}
