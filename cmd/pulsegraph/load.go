package main

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"
)

const (
	loadPatients    = 16  // simulated once, and shared among the beds
	loadLoop        = 600 // frames after which a patient's signals repeat
	loadBedsPerCore = 2500
	loadDrain       = 30 * time.Second
)

var loadInputs = []struct {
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

func loadCommand() *cobra.Command {
	var f natsFlags
	var beds int
	var duration time.Duration
	cmd := &cobra.Command{
		Use:   "load",
		Short: "Measure how many beds a ward holds",
		Long: "Play simulated beds of 500 Hz ECG and 125 Hz PPG, in 200 ms frames, into a ward that runs the graph\n" +
			"ward. Read all the outputs back, check that no sample is lost or repeated, and report the delay from\n" +
			"a frame being due to the waveform that it releases being read. Use a ward with no patients.",
		Example: "  pulsegraph serve ward --data /tmp/load &\n  pulsegraph load --beds 1000 --duration 10m",
		Args:    arguments(0, 0),
	}
	cmd.RunE = f.connected(func(cmd *cobra.Command, log ward.Log, _ []string) error {
		if beds < 1 || beds > 1e5 || duration < time.Second {
			return usagef("--beds must be from 1 to 100000, and --duration at least 1s")
		}
		// It usually shares a machine with the ward, and idle threads that look for work take from that.
		runtime.GOMAXPROCS(min(runtime.GOMAXPROCS(0), 1+beds/loadBedsPerCore))
		t := &loadTest{
			log: log, prefix: "load" + rand.Text()[:4] + "-", beds: beds, frames: int(duration.Seconds() / frameSeconds),
			sent: map[uint64]time.Time{}, early: map[uint64]time.Time{}, next: map[string]int64{},
		}
		return t.run(cmd.Context())
	})
	f.add(cmd)
	cmd.Flags().IntVar(&beds, "beds", 100, "how many beds")
	cmd.Flags().DurationVar(&duration, "duration", time.Minute, "for how long")
	return cmd
}

func (t *loadTest) run(ctx context.Context) error {
	var signals [loadPatients][2][]float64
	for p := range signals {
		for i, in := range loadInputs {
			snr := 20.0
			s, err := sim.New(sim.Config{Kind: in.name, Rate: in.rate, BPM: float64(60 + 3*p), Seed: uint64(p), SNR: &snr, Wander: 0.1})
			if err != nil {
				return err
			}
			signals[p][i], _ = s.Next(int(loadLoop * frameSeconds * in.rate))
		}
	}
	last, err := t.log.Last(ctx, "out.>")
	if err != nil {
		return err
	}
	began := time.Now()
	reading, stop := context.WithTimeout(ctx, time.Duration(t.frames)*time.Second/5+loadDrain)
	defer stop()
	group, reading := errgroup.WithContext(reading)
	group.Go(func() error {
		var frame ward.Frame
		return t.log.Follow(reading, "out.>", ward.From{Seq: last.Seq + 1}, func(e ward.Entry) error { return t.read(&frame, e) })
	})
	for bed := range t.beds {
		stagger := time.Duration(bed) * time.Second / 5 / time.Duration(t.beds)
		for i, in := range loadInputs {
			subject := fmt.Sprintf("in.%s%d.%s", t.prefix, bed, in.name)
			group.Go(func() error {
				return t.play(reading, subject, in.rate, began.Add(stagger), signals[bed%loadPatients][i])
			})
		}
	}
	if err := group.Wait(); !errors.Is(err, errEnd) && !errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	return t.report()
}

// play is one sensor.
func (t *loadTest) play(ctx context.Context, subject string, rate float64, began time.Time, signal []float64) error {
	var data []byte
	size := int(frameSeconds * rate)
	for n := range t.frames {
		due := began.Add(time.Duration(n+1) * time.Second / 5)
		time.Sleep(time.Until(due))
		f := ward.Frame{
			Run: t.prefix, Rate: rate, Index: int64(n * size), Time: due.Add(-time.Second / 5),
			Samples: signal[n%loadLoop*size:][:size], End: n == t.frames-1,
		}
		data = f.Append(data[:0])
		position, err := deliver(ctx, t.log, packet{subject, data}, n > 0)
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
	if !strings.HasPrefix(e.Subject, "out."+t.prefix) || !strings.HasSuffix(e.Subject, ".ecg") && !strings.HasSuffix(e.Subject, ".ppg") {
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
		if t.ended++; t.ended == len(loadInputs)*t.beds {
			return errEnd
		}
	}
	return nil
}

func (t *loadTest) report() error {
	var got, want int64
	for _, n := range t.next {
		got += n
	}
	for _, in := range loadInputs {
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
