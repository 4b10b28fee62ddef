package batch

import (
	"math"

	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/drivers/plot"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/drivers/text"
	"github.com/pulsegraph/pulsegraph/engine"
)

// results writes what a task's lanes hold. Any of its files may be missing.
type results struct {
	signals, events []output

	signalFiles []signalFile
	eventFile   files.Raw
	plot        *plot.Run
	picture     *plot.File

	lines []byte // for eventFile
}

// output is one output of one lane.
type output struct {
	name    string
	run     *engine.Run
	port    engine.Port
	held    *engine.Frame
	written int // of the held events
}

func (o *output) info() engine.PortInfo { return o.run.Port(o.port) }

// signalFile holds signals that share a rate.
type signalFile struct {
	writer  recording.Writer
	outputs []output
	columns [][]float64
}

// drain writes all that is settled, which at the end is everything.
func (r *results) drain(end bool) error {
	for _, f := range r.signalFiles {
		if err := f.drain(); err != nil {
			return err
		}
	}
	if len(r.signalFiles) == 0 {
		for _, o := range r.signals {
			o.held.Samples = o.held.Samples[:0]
		}
	}
	return r.drainEvents(end)
}

// drain writes the rows that every column has. One that has ended is padded with gaps.
func (f signalFile) drain() error {
	rows := 0
	for _, o := range f.outputs {
		rows = max(rows, len(o.held.Samples))
	}
	for _, o := range f.outputs {
		if o.info().Status != engine.Ended {
			rows = min(rows, len(o.held.Samples))
		}
	}
	if rows == 0 {
		return nil
	}
	for i, o := range f.outputs {
		o.held.Gap(rows - len(o.held.Samples))
		f.columns[i] = o.held.Samples[:rows]
	}
	err := f.writer.Write(f.columns)
	for _, o := range f.outputs {
		o.held.Samples = append(o.held.Samples[:0], o.held.Samples[rows:]...)
	}
	return err
}

// drainEvents writes events in order of time, so that chunking cannot change the file.
func (r *results) drainEvents(end bool) error {
	through := math.Inf(1)
	for _, o := range r.events {
		if p := o.info(); !end && p.Status != engine.Ended {
			through = min(through, p.Through)
		}
	}
	r.lines = r.lines[:0]
	for o := r.earliest(through); o != nil; o = r.earliest(through) {
		if err := r.writeEvent(o.name, o.held.Events[o.written]); err != nil {
			return err
		}
		o.written++
	}
	for i := range r.events {
		r.events[i].dropWritten()
	}
	if len(r.lines) == 0 {
		return nil
	}
	_, err := r.eventFile.Write(r.lines)
	return err
}

// earliest returns the output whose next event comes first, if that is before a time.
func (r *results) earliest(before float64) (first *output) {
	for i := range r.events {
		o := &r.events[i]
		if o.written < len(o.held.Events) && o.held.Events[o.written].Time < before {
			first = o
			before = o.held.Events[o.written].Time
		}
	}
	return first
}

func (r *results) writeEvent(name string, e engine.Event) error {
	if r.eventFile != nil {
		r.lines = text.AppendEvent(r.lines, name, e)
	}
	for _, f := range r.signalFiles {
		if annotator, ok := f.writer.(recording.Annotator); ok {
			if err := annotator.Annotate(name, e); err != nil {
				return err
			}
		}
	}
	return nil
}

// dropWritten moves the written events past the end, where lane.hold uses them again.
func (o *output) dropWritten() {
	if o.written == 0 {
		return
	}
	events := o.held.Events
	left := len(events) - o.written
	for i := range left {
		events[i], events[i+o.written] = events[i+o.written], events[i]
	}
	o.held.Events = events[:left]
	o.written = 0
}

func (r *results) commit() error {
	if r.picture != nil {
		if err := r.plot.Draw(r.picture); err != nil {
			return err
		}
	}
	for _, f := range r.signalFiles {
		if err := f.writer.Commit(); err != nil {
			return err
		}
	}
	if r.eventFile == nil {
		return nil
	}
	return r.eventFile.Commit()
}

func (r *results) abort() {
	if r.picture != nil {
		r.picture.Abort()
	}
	for _, f := range r.signalFiles {
		f.writer.Abort()
	}
	if r.eventFile != nil {
		r.eventFile.Abort()
	}
}
