package batch

import (
	"errors"
	"fmt"
	"slices"

	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/drivers/internal/usage"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine"
)

// openResults starts the task's files. Its inputs are bound, so the outputs' rates are known.
func (t *task) openResults(r *results) error {
	for _, l := range t.lanes {
		r.addOutputs(t.graph, l)
	}
	to := t.destinations(len(r.signals) > 0)
	switch {
	case to.signals == to.events && to.events != "":
		return usage.Errorf("-o and --events both name %s; give each its own", to.events)
	case len(r.signals) == 0 && t.to.signals != "":
		return errNoSignals
	}
	if to.events != "" {
		if err := t.openEvents(r, to.events); err != nil {
			return err
		}
	}
	if to.signals == "" {
		return nil
	}
	return t.openSignals(r, to.signals)
}

// addOutputs lists a lane's outputs, less those behind an optional input that is not there.
func (r *results) addOutputs(g *engine.Graph, l *lane) {
	first := true
	for i, out := range g.Outputs() {
		o := output{name: out.Name, run: l.run, port: out.Port, held: &l.held[i]}
		switch {
		case o.info().Status == engine.Absent:
		case out.Type == engine.TypeEvents:
			r.events = append(r.events, o)
		default:
			if l.channel != "" && first {
				o.name = l.channel
			} else if l.channel != "" {
				o.name = l.channel + "_" + out.Name
			}
			first = false
			r.signals = append(r.signals, o)
		}
	}
}

// destinations adds standard output to the task's targets, where the job asks for that.
func (t *task) destinations(hasSignals bool) targets {
	to := t.to
	switch {
	case !t.Print || t.oneOfMany:
	case hasSignals && to.signals == "" && to.events != "-":
		to.signals = "-"
	case !hasSignals && to == (targets{}):
		to.events = "-"
	}
	return to
}

func (t *task) openEvents(r *results, path string) (err error) {
	if err := t.claims.Write(path); err != nil {
		return err
	}
	r.eventFile, err = files.CreateEvents(path)
	return err
}

// openSignals starts one file for all the signals, or one for each when their rates differ.
func (t *task) openSignals(r *results, path string) error {
	rate := r.signals[0].info().Format.Rate
	if !slices.ContainsFunc(r.signals, func(o output) bool { return o.info().Format.Rate != rate }) {
		return t.openSignalFile(r, path, r.signals)
	}
	if path == "-" {
		return errors.New("the outputs have different rates, and so need a file each; pass -o FILE")
	}
	var taken []string
	for i, o := range r.signals {
		own := files.WithSuffix(path, o.name)
		if slices.Contains(taken, own) {
			own = files.WithSuffix(own, fmt.Sprint(i+1))
		}
		if err := t.openSignalFile(r, own, r.signals[i:i+1]); err != nil {
			return err
		}
		taken = append(taken, own)
		t.notef("%s (%g Hz) goes to %s", o.name, o.info().Format.Rate, own)
	}
	return nil
}

func (t *task) openSignalFile(r *results, path string, outputs []output) error {
	written := files.Outputs(path)
	if path == "-" {
		written = []string{path}
	}
	if err := t.claims.Write(written...); err != nil {
		return err
	}
	var channels []recording.Channel
	for _, o := range outputs {
		format := o.info().Format
		channels = append(channels, recording.Channel{Name: o.name, Unit: format.Unit, Rate: format.Rate, Samples: -1})
	}
	writer, err := files.Create(path, channels, outputs[0].info().Format.Anchor)
	if err != nil {
		return err
	}
	r.signalFiles = append(r.signalFiles, signalFile{writer, outputs, make([][]float64, len(outputs))})
	return nil
}
