package client

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/drivers/text"
	"github.com/pulsegraph/pulsegraph/engine/ward"
)

const (
	longestPause = 3600    // seconds of gap that a recording is padded over
	paddingBlock = 1 << 16 // samples of that padding that are made at once
)

// Recorder writes the frames of one input or output to a file, which appears at Commit. A file has
// one rate, one unit and one stretch of time, so after a jump the rest goes to PATH_2, and so on.
type Recorder struct {
	Name string               // of the column, or of the events' output
	Path string               // a recording, or JSON Lines for events; empty or "-" is standard output
	Note func(message string) // hears of new runs and new files; may be nil

	signal recording.Writer
	files  int        // begun so far
	next   ward.Frame // the latest frame without its samples; Index and Time are those of the next sample
	events files.Raw
}

// Take writes a frame. It fills a jump in the index with a gap, and drops what it has had.
func (r *Recorder) Take(f *ward.Frame) error {
	if f.Rate == 0 {
		return r.takeEvents(f)
	}
	gap := f.Index - r.next.Index
	if r.signal != nil && (f.Run != r.next.Run || r.next.End) {
		gap = max(0, int64(math.Round(f.Time.Sub(r.next.Time).Seconds()*f.Rate)))
		notef(r.Note, "%s: a new run begins at %s", r.Name, f.Time.Format(time.RFC3339))
	}
	if r.signal == nil || f.Rate != r.next.Rate || f.Unit != r.next.Unit || float64(gap) > longestPause*f.Rate {
		if err := r.nextFile(f); err != nil {
			return err
		}
		gap = 0
	}
	n := int64(len(f.Samples))
	repeated := max(0, -gap)
	if repeated > 0 && repeated >= n {
		return nil
	}
	if err := r.pad(gap); err != nil {
		return err
	}
	r.next = ward.Frame{Run: f.Run, Rate: f.Rate, Unit: f.Unit, End: f.End, Index: f.Index + n, Time: f.At(float64(n) / f.Rate)}
	return r.signal.Write([][]float64{f.Samples[repeated:]})
}

func (r *Recorder) pad(gap int64) error {
	for ; gap > 0; gap -= paddingBlock {
		missing := slices.Repeat([]float64{math.NaN()}, int(min(gap, paddingBlock)))
		if err := r.signal.Write([][]float64{missing}); err != nil {
			return err
		}
	}
	return nil
}

func (r *Recorder) toFile() bool { return r.Path != "" && r.Path != "-" }

func (r *Recorder) nextFile(f *ward.Frame) (err error) {
	path := r.Path
	r.files++
	if r.signal != nil {
		if err := r.signal.Commit(); err != nil {
			return err
		}
		if r.toFile() {
			path = files.WithSuffix(path, strconv.Itoa(r.files))
		}
		notef(r.Note, "%s: the rate, the unit or the time has jumped, so the rest goes to %s", r.Name, cmp.Or(path, "a new table"))
	}
	r.signal, err = files.Create(path, []recording.Channel{{Name: r.Name, Unit: f.Unit, Rate: f.Rate, Samples: -1}}, f.Time)
	return err
}

func (r *Recorder) takeEvents(f *ward.Frame) error {
	if len(f.Events) == 0 {
		return nil
	}
	if err := r.openEvents(); err != nil {
		return err
	}
	var lines []byte
	for _, e := range f.Events {
		lines = text.AppendEvent(lines, r.Name, e)
	}
	_, err := r.events.Write(lines)
	return err
}

func (r *Recorder) openEvents() (err error) {
	if r.events == nil {
		r.events, err = files.CreateEvents(cmp.Or(r.Path, "-"))
	}
	return err
}

// Commit puts the file in place. With no frame at all, only a .jsonl file is written.
func (r *Recorder) Commit() error {
	if r.signal != nil {
		if err := r.signal.Commit(); err != nil || r.events == nil {
			return err
		}
	}
	_, extensions := files.Split(r.Path)
	if r.events == nil && r.toFile() && !strings.HasPrefix(extensions, ".jsonl") {
		return fmt.Errorf("nothing came from %s, so %s was not written", r.Name, r.Path)
	}
	if err := r.openEvents(); err != nil {
		return err
	}
	return r.events.Commit()
}

// Abort discards what has not been committed.
func (r *Recorder) Abort() {
	if r.events != nil {
		r.events.Abort()
	}
	if r.signal != nil {
		r.signal.Abort()
	}
}
