package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/drivers/text"
	"github.com/pulsegraph/pulsegraph/engine"
	"golang.org/x/term"
)

// results writes what a job's lanes hold.
type results struct {
	signals, events []outlet
	sheets          []sheet
	log             eventLog
	line            []byte
}

// outlet is one output of one lane.
type outlet struct {
	name string
	run  *engine.Run
	port engine.Port
	held *engine.Frame
	done int // held events that have been written
}

// sheet is a file of signals that share a rate.
type sheet struct {
	writer  recording.Writer
	outlets []outlet
	columns [][]float64
}

// openResults starts a job's outputs. Its inputs are bound, so the outputs' rates are known.
func (j *job) openResults() (*results, error) {
	r := new(results)
	for _, l := range j.lanes {
		for i, out := range j.graph.Outputs() {
			o := outlet{name: out.Name, run: l.run, port: out.Port, held: &l.held[i]}
			switch {
			case l.run.Port(out.Port).Status == engine.Absent: // behind an optional input
			case out.Type == engine.TypeEvents:
				r.events = append(r.events, o)
			default:
				if l.channel != "" {
					o.name = l.channel
					if len(r.signals) > 0 && r.signals[len(r.signals)-1].run == l.run {
						o.name += "_" + out.Name
					}
				}
				r.signals = append(r.signals, o)
			}
		}
	}
	to := j.to
	if to == (targets{}) && len(r.signals) == 0 {
		to.events = "-"
	}
	elsewhere := to.events == "-" || j.oneOfMany || to != (targets{}) && term.IsTerminal(int(os.Stdout.Fd()))
	if to.signals == "" && !elsewhere {
		to.signals = "-"
	}
	switch {
	case to.signals == to.events && to.events != "":
		return r, usagef("-o and --events both name %s; give each its own", to.events)
	case len(r.signals) == 0 && j.to.signals != "":
		return r, errors.New("the graph gives only events, so there is nothing for -o; pass --events FILE instead")
	case to.events != "":
		if err := j.protect(to.events); err != nil {
			return r, err
		}
		if err := r.log.open(to.events); err != nil {
			return r, err
		}
	}
	if to.signals == "" || len(r.signals) == 0 {
		return r, nil
	}
	rate := r.signals[0].format().Rate
	if !slices.ContainsFunc(r.signals, func(o outlet) bool { return o.format().Rate != rate }) {
		return r, r.addSheet(j, to.signals, r.signals)
	}
	if to.signals == "-" {
		return r, errors.New("the outputs have different rates, and so need a file each; pass -o FILE")
	}
	var paths []string
	for i, o := range r.signals {
		path := withSuffix(to.signals, o.name)
		if slices.Contains(paths, path) {
			path = withSuffix(path, fmt.Sprint(i+1))
		}
		if err := r.addSheet(j, path, r.signals[i:i+1]); err != nil {
			return r, err
		}
		paths = append(paths, path)
		note("%s (%g Hz) goes to %s", printable(o.name), o.format().Rate, path)
	}
	return r, nil
}

func (o outlet) format() engine.Format { return o.run.Port(o.port).Format }

func (r *results) addSheet(j *job, path string, outlets []outlet) error {
	var channels []recording.Channel
	for _, o := range outlets {
		channels = append(channels, recording.Channel{Name: o.name, Unit: o.format().Unit, Rate: o.format().Rate, Samples: -1})
	}
	if err := j.protect(files.Outputs(path)...); err != nil {
		return err
	}
	writer, err := files.Create(path, channels, outlets[0].format().Anchor)
	if err == nil {
		r.sheets = append(r.sheets, sheet{writer, outlets, make([][]float64, len(outlets))})
	}
	return err
}

// drain writes all that is settled, which at the end is everything.
func (r *results) drain(end bool) error {
	for _, s := range r.sheets {
		if err := s.drain(); err != nil {
			return err
		}
	}
	if len(r.sheets) == 0 {
		for _, o := range r.signals {
			o.held.Samples = o.held.Samples[:0]
		}
	}
	return r.drainEvents(end)
}

// drain writes the rows that every column has. One that has ended is padded with gaps.
func (s sheet) drain() error {
	rows, longest := math.MaxInt, 0
	for _, o := range s.outlets {
		if longest = max(longest, len(o.held.Samples)); o.run.Port(o.port).Status != engine.Ended {
			rows = min(rows, len(o.held.Samples))
		}
	}
	if rows = min(rows, longest); rows == 0 {
		return nil
	}
	for i, o := range s.outlets {
		o.held.Gap(rows - len(o.held.Samples))
		s.columns[i] = o.held.Samples[:rows]
	}
	err := s.writer.Write(s.columns)
	for _, o := range s.outlets {
		o.held.Samples = append(o.held.Samples[:0], o.held.Samples[rows:]...)
	}
	return err
}

// drainEvents writes events in order of time, so that chunking cannot change the file.
func (r *results) drainEvents(end bool) error {
	through := math.Inf(1)
	for _, o := range r.events {
		if p := o.run.Port(o.port); !end && p.Status != engine.Ended {
			through = min(through, p.Through)
		}
	}
	r.line = r.line[:0]
	for {
		var first *outlet
		for i, o := range r.events {
			if e := o.held.Events[o.done:]; len(e) > 0 && e[0].Time < through && (first == nil || e[0].Time < first.held.Events[first.done].Time) {
				first = &r.events[i]
			}
		}
		if first == nil {
			break
		}
		e := first.held.Events[first.done]
		first.done++
		if r.log.to != nil {
			r.line = text.AppendEvent(r.line, first.name, e)
		}
		for _, s := range r.sheets {
			if annotator, ok := s.writer.(recording.Annotator); ok {
				if err := annotator.Annotate(first.name, e); err != nil {
					return err
				}
			}
		}
	}
	for i := range r.events {
		r.events[i].dropDone()
	}
	return r.log.write(r.line)
}

// dropDone moves the written events past the end, where hold uses them again.
func (o *outlet) dropDone() {
	events := o.held.Events
	left := len(events) - o.done
	for i := 0; i < left && o.done > 0; i++ {
		events[i], events[i+o.done] = events[i+o.done], events[i]
	}
	o.held.Events, o.done = events[:left], 0
}

func (r *results) commit() error {
	for _, s := range r.sheets {
		if err := s.writer.Commit(); err != nil {
			return err
		}
	}
	return r.log.commit()
}

func (r *results) abort() {
	for _, s := range r.sheets {
		s.writer.Abort()
	}
	r.log.abort()
}

// eventLog is a file of events, or standard output. Until it is opened, it does nothing.
type eventLog struct {
	to   io.Writer
	file files.Raw
}

func (l *eventLog) open(path string) (err error) {
	if slices.Contains([]string{".csv", ".tsv", ".npy", ".hea", ".edf"}, filepath.Ext(path)) {
		return fmt.Errorf("%s: events are written as JSON Lines; name a .jsonl file", path)
	}
	if path == "-" {
		l.to = os.Stdout
	} else if l.file, err = files.CreateRaw(path); err == nil {
		l.to = l.file
	}
	return err
}

func (l *eventLog) write(lines []byte) (err error) {
	if len(lines) > 0 {
		_, err = l.to.Write(lines)
	}
	return err
}

func (l *eventLog) commit() error {
	if l.file == nil {
		return nil
	}
	return l.file.Commit()
}

func (l *eventLog) abort() {
	if l.file != nil {
		l.file.Abort()
	}
}
