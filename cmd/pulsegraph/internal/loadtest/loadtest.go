// Package loadtest plays many beds into a ward, and checks and times all that comes back.
package loadtest

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/terminal"
	"github.com/pulsegraph/pulsegraph/drivers/client"
	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/pulsegraph/pulsegraph/engine/ward/subject"
	"golang.org/x/sync/errgroup"
)

const (
	frameTime    = 200 * time.Millisecond
	frameSeconds = float64(frameTime) / float64(time.Second)
	patients     = 16               // simulated once, and shared among the beds
	loop         = 600              // frames after which a patient's signals repeat
	drainTime    = 30 * time.Second // for the last outputs to come
)

var errEnd = errors.New("every stream has ended")

var inputs = []struct {
	name string
	rate float64
}{{"ecg", 500}, {"ppg", 125}}

// loadTest plays many beds into a ward and reads every output.
type loadTest struct {
	log    ward.Log
	prefix string // of the beds' ids
	beds   int
	frames int // for each input

	mutex    sync.Mutex
	sent     map[uint64]time.Time // when each recent input frame was due, by its position
	early    map[uint64]time.Time // outputs that came before their input's acknowledgement
	delays   []time.Duration
	next     map[string]int64 // for each signal output
	ended    int
	missteps int
}

// Run plays some beds for a time, and prints what came back.
func Run(ctx context.Context, log ward.Log, beds int, duration time.Duration) error {
	t := &loadTest{
		log: log, prefix: "load" + rand.Text()[:4] + "-", beds: beds, frames: int(duration / frameTime),
		sent: map[uint64]time.Time{}, early: map[uint64]time.Time{}, next: map[string]int64{},
	}
	return t.run(ctx)
}

func (t *loadTest) run(ctx context.Context) error {
	var signals [patients][2][]float64
	for p := range signals {
		for i, in := range inputs {
			snr := 20.0
			s, err := sim.New(sim.Config{Kind: in.name, Rate: in.rate, BPM: float64(60 + 3*p), Seed: uint64(p), SNR: &snr, Wander: 0.1})
			if err != nil {
				return err
			}
			signals[p][i], _ = s.Next(int(loop * frameSeconds * in.rate))
		}
	}
	last, err := t.log.Last(ctx, subject.All(subject.Out))
	if err != nil {
		return err
	}
	began := time.Now()
	reading, stop := context.WithTimeout(ctx, time.Duration(t.frames)*frameTime+drainTime)
	defer stop()
	group, reading := errgroup.WithContext(reading)
	group.Go(func() error {
		var frame ward.Frame
		return t.log.Follow(reading, subject.All(subject.Out), ward.From{Seq: last.Seq + 1}, func(e ward.Entry) error { return t.read(&frame, e) })
	})
	for bed := range t.beds {
		stagger := time.Duration(bed) * frameTime / time.Duration(t.beds)
		for i, in := range inputs {
			sensor := &client.Sensor{Log: t.log, Bed: fmt.Sprint(t.prefix, bed), Note: terminal.Note}
			group.Go(func() error {
				return t.play(reading, sensor, in.name, in.rate, began.Add(stagger), signals[bed%patients][i])
			})
		}
	}
	if err := group.Wait(); !errors.Is(err, errEnd) && !errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	return t.report()
}

// play is one sensor.
func (t *loadTest) play(ctx context.Context, sensor *client.Sensor, input string, rate float64, began time.Time, signal []float64) error {
	size := int(frameSeconds * rate)
	for n := range t.frames {
		due := began.Add(time.Duration(n+1) * frameTime)
		time.Sleep(time.Until(due))
		f := ward.Frame{
			Run: t.prefix, Rate: rate, Index: int64(n * size), Time: due.Add(-frameTime),
			Samples: signal[n%loop*size:][:size], End: n == t.frames-1,
		}
		position, err := sensor.Deliver(ctx, input, &f)
		if err != nil {
			return err
		}
		t.mutex.Lock()
		t.match(position, due, t.sent, t.early)
		t.mutex.Unlock()
	}
	return nil
}

// match records a delay once both its ends are known, whichever comes first.
func (t *loadTest) match(position uint64, at time.Time, own, other map[uint64]time.Time) {
	if then, ok := other[position]; ok {
		delete(other, position)
		t.delays = append(t.delays, at.Sub(then).Abs())
	} else {
		own[position] = at
	}
}

func (t *loadTest) read(f *ward.Frame, e ward.Entry) error {
	if bed, output := subject.Split(e.Subject); !strings.HasPrefix(bed, t.prefix) || output != "ecg" && output != "ppg" {
		return nil
	}
	if err := f.Decode(e.Data); err != nil {
		return err
	}
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if len(f.Samples) > 0 {
		t.match(f.Position, time.Now(), t.early, t.sent)
		if f.Index != t.next[e.Subject] {
			t.missteps++
		}
		t.next[e.Subject] = f.Index + int64(len(f.Samples))
	}
	if f.End {
		t.ended++
	}
	if t.ended == len(inputs)*t.beds {
		return errEnd
	}
	return nil
}

func (t *loadTest) report() error {
	var got, want int64
	for _, n := range t.next {
		got += n
	}
	for _, in := range inputs {
		want += int64(t.beds) * int64(t.frames) * int64(frameSeconds*in.rate)
	}
	if len(t.delays) == 0 {
		return errors.New("no waveform came back; the ward must run a graph with the inputs and outputs ecg and ppg, such as ward")
	}
	slices.Sort(t.delays)
	at := func(share float64) time.Duration {
		return t.delays[int(share*float64(len(t.delays)-1))].Round(100 * time.Microsecond)
	}
	fmt.Printf("%d beds: %d of %d samples came back, with %d holes or repeats\n", t.beds, got, want, t.missteps)
	fmt.Printf("added delay: median %v, 99th percentile %v, most %v\n", at(0.5), at(0.99), at(1))
	if got != want || t.missteps > 0 {
		return errors.New("the ward did not keep up; try fewer beds")
	}
	return nil
}
