package ward

import (
	"hash/crc64"
	"slices"
	"time"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	// A jump in the index is a gap within one run up to both of these, which bound the work of filling it.
	maxGap        = 600 // seconds
	maxGapSamples = 1 << 19

	recentFrames = 64 // how far back an unnamed run's repeats are recognised
	priorRuns    = 4  // replaced runs whose late frames are still recognised

	shortestSilence = 2 * time.Second // ten frames of the usual 200 ms
)

var checksums = crc64.MakeTable(crc64.ECMA)

// track is the state of one signal input.
type track struct {
	input        string
	runID        string // the sensor's name for its present run; may be empty
	format       engine.Format
	next         int64
	status       engine.Status
	frameSeconds float64  // the length of its latest frame
	latest       uint64   // sequence number of the last entry on its subject
	recent       []uint64 // checksums of an unnamed run's latest frames

	priors []prior // the latest named runs before, whose frames may still come
}

type prior struct {
	runID string
	next  int64
}

func (t *track) open() bool { return t.status == engine.Live || t.status == engine.Silent }

// silentAfter returns how long the input may send nothing before it counts as silent.
func (t *track) silentAfter() time.Duration {
	return max(shortestSilence, time.Duration(2*t.frameSeconds*float64(time.Second)))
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
	if f.Run == "" {
		sum = crc64.Checksum(data, checksums)
	}
	replaced := t.prior(f.Run)
	switch {
	case t.hasHad(f, sum), replaced != nil && f.next() <= replaced.next:
		return repeats, sum
	case replaced != nil && t.status == engine.Live:
		return intrudes, sum
	case !t.sameRun(f) || !t.open() || t.jumps(f):
		return begins, sum
	}
	return continues, sum
}

func (t *track) sameRun(f *Frame) bool {
	return f.Run == t.runID && f.Rate == t.format.Rate && (f.Unit == "" || f.Unit == t.format.Unit)
}

// prior returns the earlier run of that name, or nil.
func (t *track) prior(runID string) *prior {
	i := slices.IndexFunc(t.priors, func(p prior) bool { return p.runID == runID })
	if i < 0 || runID == t.runID {
		return nil
	}
	return &t.priors[i]
}

// hasHad reports whether the present run has had all that a frame holds.
func (t *track) hasHad(f *Frame, sum uint64) bool {
	if !t.sameRun(f) || f.next() > t.next {
		return false
	}
	if f.Run == "" {
		return slices.Contains(t.recent, sum)
	}
	endsIt := f.End && f.next() == t.next && t.open()
	return !endsIt
}

// jumps reports whether a frame's index lies too far on to be a gap, or starts an unnamed run again.
func (t *track) jumps(f *Frame) bool {
	return f.Run == "" && f.Index < t.next || float64(f.Index-t.next) > min(maxGap*f.Rate, maxGapSamples)
}

func (t *track) begin(f *Frame, format engine.Format) {
	priors := slices.DeleteFunc(slices.Clone(t.priors), func(p prior) bool { return p.runID == f.Run })
	if t.runID != "" && t.runID != f.Run {
		priors = appendRecent(priors, prior{t.runID, t.next}, priorRuns)
	}
	*t = track{input: t.input, runID: f.Run, format: format, next: f.Index, status: engine.Live, latest: t.latest, priors: priors}
}

func (t *track) advance(f *Frame, sum uint64) {
	if f.Run == "" {
		t.recent = appendRecent(t.recent, sum, recentFrames)
	}
	if f.next() > t.next {
		t.next = f.next()
		t.status = engine.Live
		t.frameSeconds = float64(len(f.Samples)) / f.Rate
	}
}

// appendRecent appends an item, and drops the oldest of those past a limit.
func appendRecent[T any](list []T, item T, limit int) []T {
	return append(slices.Delete(list, 0, max(0, len(list)+1-limit)), item)
}
