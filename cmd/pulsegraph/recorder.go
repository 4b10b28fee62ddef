package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/drivers/text"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/spf13/cobra"
)

// longestPause is the longest gap that a recording is padded over, in seconds.
const longestPause = 3600

// recorder writes the frames of one subject to a file.
type recorder struct {
	name, path string

	signal recording.Writer
	files  int        // begun so far
	last   ward.Frame // without its samples; Index and Time are those of the next sample
	events eventLog
}

func (r *recorder) add(cmd *cobra.Command) {
	cmd.Flags().Var(idFlag{"an output", &r.name}, "output", "the output's name")
	cmd.Flags().StringVarP(&r.path, "file", "o", "", "write to `FILE`: .csv, .tsv, .npy, .hea or .edf, or .jsonl for events (default standard output)")
}

func (r *recorder) take(f *ward.Frame) error {
	if f.Rate == 0 {
		return r.takeEvents(f)
	}
	gap := f.Index - r.last.Index
	if r.signal != nil && (f.Run != r.last.Run || r.last.End) {
		gap = max(0, int64(math.Round(f.Time.Sub(r.last.Time).Seconds()*f.Rate)))
		note("%s: a new run begins at %s", r.name, f.Time.Format(time.RFC3339))
	}
	if r.signal == nil || f.Rate != r.last.Rate || f.Unit != r.last.Unit || float64(gap) > longestPause*f.Rate {
		if err := r.nextFile(f); err != nil {
			return err
		}
		gap = 0
	}
	if -gap >= int64(len(f.Samples)) && gap < 0 {
		return nil // a repeat
	}
	for ; gap > 0; gap -= min(gap, 1<<16) {
		if err := r.signal.Write([][]float64{slices.Repeat([]float64{math.NaN()}, int(min(gap, 1<<16)))}); err != nil {
			return err
		}
	}
	n := len(f.Samples)
	r.last = ward.Frame{Run: f.Run, Rate: f.Rate, Unit: f.Unit, End: f.End, Index: f.Index + int64(n), Time: f.At(float64(n) / f.Rate)}
	return r.signal.Write([][]float64{f.Samples[-gap:]})
}

// nextFile begins a file, since one file has one rate, one unit and one stretch of time.
func (r *recorder) nextFile(f *ward.Frame) (err error) {
	path := r.path
	if r.files++; r.signal != nil {
		if err := r.signal.Commit(); err != nil {
			return err
		}
		if path != "" && path != "-" {
			path = withSuffix(path, strconv.Itoa(r.files))
		}
		note("%s: the rate, the unit or the time has jumped, so the rest goes to %s", r.name, cmp.Or(path, "a new table"))
	}
	r.signal, err = files.Create(path, []recording.Channel{{Name: r.name, Unit: f.Unit, Rate: f.Rate, Samples: -1}}, f.Time)
	return err
}

func (r *recorder) takeEvents(f *ward.Frame) error {
	if len(f.Events) == 0 {
		return nil
	}
	if r.events.to == nil {
		if err := r.events.open(cmp.Or(r.path, "-")); err != nil {
			return err
		}
	}
	var lines []byte
	for _, e := range f.Events {
		lines = text.AppendEvent(lines, r.name, e)
	}
	return r.events.write(lines)
}

func (r *recorder) commit() error {
	switch {
	case r.signal != nil:
		return errors.Join(r.signal.Commit(), r.events.commit())
	case r.events.to == nil && filepath.Ext(r.path) == ".jsonl": // no event is a result too
		if err := r.events.open(r.path); err != nil {
			return err
		}
	case r.events.to == nil && r.path != "" && r.path != "-":
		return fmt.Errorf("nothing came from %s, so %s was not written", r.name, r.path)
	}
	return r.events.commit()
}

func (r *recorder) abort() {
	if r.events.abort(); r.signal != nil {
		r.signal.Abort()
	}
}
