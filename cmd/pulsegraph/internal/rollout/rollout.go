// Package rollout changes the graph or the settings of a running ward, once the change has been
// rehearsed.
package rollout

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/terminal"
	"github.com/pulsegraph/pulsegraph/drivers/batch"
	"github.com/pulsegraph/pulsegraph/drivers/feed"
	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/pulsegraph/pulsegraph/engine/ward/subject"
	"github.com/pulsegraph/pulsegraph/graphs"
)

const (
	rehearsalSeconds = 15  // longer than the usual windows, so that every node gives something
	rehearsalRate    = 500 // hertz, for an input that no bed has sent
	rehearsalSNR     = 20  // decibels

	adoptionTime = 10 * time.Second // for the workers to load a graph
	adoptionPoll = 100 * time.Millisecond
)

// Deploy makes d, whose graph is g, the ward's graph. It puts old back if a worker cannot load it,
// as for want of a plugin.
func Deploy(ctx context.Context, log ward.Log, d, old *ward.Deployment, g *engine.Graph) error {
	if err := rehearse(ctx, log, subject.Any, g); err != nil {
		return err
	}
	if err := ward.Deploy(ctx, log, d); err != nil {
		return err
	}
	if err := awaitWorkers(ctx, log, d.ID()); err != nil {
		return errors.Join(err, ward.Deploy(ctx, log, old))
	}
	for _, name := range dropped(old.Inputs, d.Inputs) {
		terminal.Warn(fmt.Sprintf("the new graph has no input %s, so frames sent there will be refused", name))
	}
	for _, name := range dropped(old.Outputs, d.Outputs) {
		terminal.Warn(fmt.Sprintf("the new graph has no output %s, so monitors no longer get it", name))
	}
	return nil
}

// awaitWorkers returns a worker's refusal of a deployment, if one comes in time.
func awaitWorkers(ctx context.Context, log ward.Log, id string) error {
	for began := time.Now(); time.Since(began) < adoptionTime && ctx.Err() == nil; {
		time.Sleep(adoptionPoll)
		workers, err := ward.Workers(ctx, log)
		for _, w := range workers {
			if w.Graph == id && w.Refusal != "" {
				return fmt.Errorf("the worker %s cannot load it: %s", w.Name, terminal.Printable(w.Refusal))
			}
		}
		if err == nil && !slices.ContainsFunc(workers, func(w ward.WorkerStatus) bool { return w.Graph != id }) {
			return nil
		}
	}
	terminal.Warn("not every worker has taken it up yet")
	return nil
}

func dropped(before, after []ward.Vertex) (names []string) {
	for _, was := range before {
		if !slices.ContainsFunc(after, func(v ward.Vertex) bool { return v.Name == was.Name }) {
			names = append(names, was.Name)
		}
	}
	return names
}

// CheckSettings returns why the ward's graph would not run on a bed with these changes, if it would not.
func CheckSettings(ctx context.Context, log ward.Log, r *engine.Registry, bed string, changes map[string]string) error {
	d, err := ward.Deployed(ctx, log)
	if err != nil {
		return err
	}
	status, err := ward.Bed(ctx, log, bed)
	if err != nil {
		return err
	}
	program, err := d.Load(r, graphs.Library(), nil)
	if err != nil {
		return err
	}
	settings := status.Settings
	maps.DeleteFunc(settings, func(name, _ string) bool { // left from an earlier graph
		return !slices.ContainsFunc(program.Params, func(p script.Param) bool { return p.Name == name })
	})
	maps.Copy(settings, changes)
	maps.DeleteFunc(settings, func(_, value string) bool { return value == "" })
	program, err = d.Load(r, graphs.Library(), settings)
	if err != nil {
		return err
	}
	return rehearse(ctx, log, bed, program.Graph)
}

// rehearse runs a graph on simulated signals, at the rates that a bed last sent.
func rehearse(ctx context.Context, log ward.Log, bed string, g *engine.Graph) error {
	inputs := map[string]batch.Series{}
	for _, in := range g.Inputs() {
		if in.Type == engine.TypeEvents {
			inputs[in.Name] = batch.Series{}
			continue
		}
		e, err := log.Last(ctx, subject.Input(bed, in.Name))
		if err != nil {
			return err
		}
		var f ward.Frame
		if f.Decode(e.Data) != nil || f.Rate == 0 {
			f.Rate = rehearsalRate
		}
		inputs[in.Name] = batch.Series{Rate: f.Rate, Unit: f.Unit, Samples: simulate(in.Name, f.Rate)}
	}
	_, err := batch.Process(ctx, g, inputs, nil)
	return err
}

// simulate returns no samples at a rate that the simulator cannot make. Binding is then all that is tried.
func simulate(input string, rate float64) []float64 {
	s, err := sim.New(sim.Config{Kind: feed.Kind(input), Rate: rate, Duration: rehearsalSeconds, SNR: new(float64(rehearsalSNR))})
	if err != nil {
		return nil
	}
	samples, _ := s.Next(int(rehearsalSeconds * rate))
	return samples
}
