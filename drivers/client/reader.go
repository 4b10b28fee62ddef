package client

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/pulsegraph/pulsegraph/engine/ward/subject"
)

// Reader reads one bed. The frames that it passes on are reused: copy what must outlive the call.
type Reader struct {
	Log  ward.Log
	Bed  string
	Note func(message string) // hears of what is passed over; may be nil
}

// ErrStop can be returned for a frame, to end a Tap with no error.
var ErrStop = errors.New("enough has been read")

// Tap calls each for the frames of an output until ctx ends or each fails. The zero from takes only
// what comes from now on, and ward.From{Seq: 1} all that is kept. It rides out restarts of the server.
func (r Reader) Tap(ctx context.Context, output string, from ward.From, each func(*ward.Frame) error) error {
	if err := r.checkOutput(ctx, output); err != nil {
		return err
	}
	var f ward.Frame
	err := r.Log.Follow(ctx, subject.Output(r.Bed, output), from, func(e ward.Entry) error {
		if err := f.Decode(e.Data); err != nil {
			notef(r.Note, "warning: %s: passing over a message: %v", e.Subject, err)
			return nil
		}
		return each(&f)
	})
	if errors.Is(err, ErrStop) {
		return nil
	}
	return err
}

// checkOutput refuses a name that neither the ward's graph nor the bed's past has.
func (r Reader) checkOutput(ctx context.Context, name string) error {
	if err := r.checkIDs(name); err != nil {
		return err
	}
	d, err := ward.Deployed(ctx, r.Log)
	if err != nil {
		notef(r.Note, "warning: %v; waiting", err)
		return nil
	}
	var known []string
	for _, out := range d.Outputs {
		known = append(known, out.Name)
	}
	if e, _ := r.Log.Last(ctx, subject.Output(r.Bed, name)); slices.Contains(known, name) || e.Seq != 0 {
		return nil
	}
	return fmt.Errorf("%s: %w", d.Name, engine.Unknown("output", name, known))
}

func (r Reader) checkIDs(name string) error {
	return errors.Join(ward.CheckID("a bed", r.Bed), ward.CheckID("an input or output", name))
}

// Stretch is a part of a bed's past.
type Stretch struct {
	Name     string    // of an output
	Input    bool      // Name is an input's, whose samples are read as the sensor sent them, less repeats
	From, To time.Time // by the frames' own clock; zero is no limit
}

// Export calls each for what the ward has kept of a stretch, with the frames cut to its times.
func (r Reader) Export(ctx context.Context, s Stretch, each func(*ward.Frame) error) error {
	if err := r.checkIDs(s.Name); err != nil {
		return err
	}
	filter := subject.Output(r.Bed, s.Name)
	if s.Input {
		filter = subject.Input(r.Bed, s.Name)
	}
	last, err := r.Log.Last(ctx, filter)
	if err != nil {
		return err
	}
	if last.Seq == 0 {
		return r.checkEmpty(ctx, s)
	}
	var f ward.Frame
	var placer ward.Placer
	return ward.Replay(ctx, r.Log, filter, ward.From{Seq: 1}, last.Seq, func(e ward.Entry) error {
		if f.Decode(e.Data) != nil || s.Input && !placer.Place(&f, e) || !s.clip(&f) {
			return nil
		}
		return each(&f)
	})
}

// checkEmpty accepts an output that has given nothing, such as the alarms of a bed that has had none.
func (r Reader) checkEmpty(ctx context.Context, s Stretch) error {
	heard, err := r.Log.Last(ctx, subject.Input(r.Bed, subject.Any))
	if err != nil {
		return err
	}
	if heard.Seq == 0 || s.Input {
		return fmt.Errorf("the ward has kept nothing of %s for bed %s; pulsegraph status lists the beds", s.Name, r.Bed)
	}
	return r.checkOutput(ctx, s.Name)
}

// clip cuts a frame down to what lies in [From, To), and reports whether anything does.
func (s Stretch) clip(f *ward.Frame) bool {
	const rounding = 1e-7 // seconds; frames' times are rounded to a nanosecond
	first := math.Inf(-1)
	if !s.From.IsZero() {
		first = s.From.Sub(f.Time).Seconds() - rounding
	}
	end := math.Inf(1)
	if !s.To.IsZero() {
		end = s.To.Sub(f.Time).Seconds() - rounding
	}
	f.Events = slices.DeleteFunc(f.Events, func(e engine.Event) bool { return e.Time < first || e.Time >= end })
	if f.Rate == 0 {
		return len(f.Events) > 0
	}
	position := func(t float64) int { return int(min(max(math.Ceil(t*f.Rate), 0), float64(len(f.Samples)))) }
	skip := position(first)
	f.Samples = f.Samples[skip:max(skip, position(end))]
	f.Index += int64(skip)
	f.Time = f.At(float64(skip) / f.Rate)
	return len(f.Samples) > 0
}
