package ward

import (
	"hash/crc64"
	"slices"
	"strconv"
	"time"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	maxGap        = 600 // seconds that a jump in the index may skip within one run
	maxGapSamples = 1 << 19
	recentFrames  = 64 // how far back an unnamed run's repeats are recognised
	priorRuns     = 4
)

var checksums = crc64.MakeTable(crc64.ECMA)

// track is the state of one signal input.
type track struct {
	input  string
	run    string
	format engine.Format
	next   int64
	status engine.Status
	pace   float64  // seconds in its latest frame
	latest uint64   // sequence number of the last entry on its subject
	recent []uint64 // checksums of an unnamed run's latest frames

	priors []prior // the latest named runs before, whose frames may still come
}

type prior struct {
	run  string
	next int64
}

func (t *track) open() bool { return t.status == engine.Live || t.status == engine.Silent }

// quiet returns how long the input may send nothing before it counts as silent.
func (t *track) quiet() time.Duration {
	return max(silentAfter, time.Duration(2*t.pace*float64(time.Second)))
}

// end returns the time that the track has reached.
func (t *track) end() float64 { return t.format.Time(t.next) }

// verdict is what a frame does to a track.
type verdict int

const (
	continues verdict = iota // perhaps after a gap, or over samples that have come already
	repeats
	begins   // a new run
	intrudes // it is of a run that another has replaced, and both go on
)

// judge places a signal frame against the track. sum recognises an unnamed frame when it comes again.
func (t *track) judge(f *Frame, data []byte) (v verdict, sum uint64) {
	named, next := f.Run != "", f.Index+int64(len(f.Samples))
	if !named {
		sum = crc64.Checksum(data, checksums)
	}
	sameRun := f.Run == t.run && f.Rate == t.format.Rate && (f.Unit == "" || f.Unit == t.format.Unit)
	replaced := slices.IndexFunc(t.priors, func(p prior) bool { return p.run == f.Run && f.Run != t.run })
	switch {
	case named && sameRun && next <= t.next && !(f.End && next == t.next && t.open()),
		replaced >= 0 && next <= t.priors[replaced].next,
		!named && sameRun && next <= t.next && slices.Contains(t.recent, sum):
		return repeats, sum
	case replaced >= 0 && t.status == engine.Live:
		return intrudes, sum
	case !sameRun || !t.open() || !named && f.Index < t.next || float64(f.Index-t.next) > min(maxGap*f.Rate, maxGapSamples):
		return begins, sum
	}
	return continues, sum
}

func (t *track) begin(f *Frame, format engine.Format) {
	priors := slices.DeleteFunc(slices.Clone(t.priors), func(p prior) bool { return p.run == f.Run })
	if t.run != "" && t.run != f.Run {
		priors = append(priors[max(0, len(priors)+1-priorRuns):], prior{t.run, t.next})
	}
	*t = track{input: t.input, run: f.Run, format: format, next: f.Index, status: engine.Live, latest: t.latest, priors: priors}
}

func (t *track) advance(f *Frame, sum uint64) {
	if f.Run == "" {
		t.recent = append(t.recent[:copy(t.recent, t.recent[max(0, len(t.recent)+1-recentFrames):])], sum)
	}
	if next := f.Index + int64(len(f.Samples)); next > t.next {
		t.next, t.status, t.pace = next, engine.Live, float64(len(f.Samples))/f.Rate
	}
}

// Placer reads one input's frames by the rules that a bed follows, for readers of raw samples.
// The zero value is ready.
type Placer struct {
	track track
	run   string
}

// Place reports false for a frame that adds nothing. Otherwise it cuts off the samples that have
// come before, and sets the Time and a Run that differs for each run. e is where f came from.
func (p *Placer) Place(f *Frame, e Entry) bool {
	t := &p.track
	if f.Time.IsZero() {
		f.Time = e.Time
	}
	if f.Rate == 0 {
		return len(f.Events) > 0
	}
	verdict, sum := t.judge(f, e.Data)
	if verdict == repeats || verdict == intrudes {
		return false
	}
	if verdict == begins {
		t.begin(f, engine.Format{Rate: f.Rate, Unit: f.Unit, First: f.Index, Anchor: f.Time})
		p.run = strconv.FormatUint(e.Seq, 10)
	}
	seen := max(0, t.next-f.Index)
	if t.advance(f, sum); f.End {
		t.status = engine.Ended
	}
	f.Run, f.Unit, f.Samples, f.Index, f.Time = p.run, t.format.Unit, f.Samples[seen:], f.Index+seen, t.format.Anchor
	f.Time = f.At(float64(f.Index-t.format.First) / f.Rate)
	return true
}
