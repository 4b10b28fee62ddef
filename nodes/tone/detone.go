package tone

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/internal/notes"
)

// Specs returns the nodes of this package.
func Specs() []*engine.Spec {
	return []*engine.Spec{{
		Name: "detone",
		Help: "Finds steady tones, such as mains or railway hum and their harmonics, and subtracts them. " +
			"It follows up to six as they drift, and leaves the harmonics of a regular heart alone. " +
			"It holds back the first 2 s. After that it passes the signal unchanged and at once where it finds no tone, " +
			"and is at most 0.1 s behind where it does. A tone that starts later gets through until it is found.",
		Inputs:  []engine.Inlet{{Name: "signal", Type: engine.TypeSignal, Help: "the signal, with its gaps not yet bridged"}},
		Output:  engine.TypeSignal,
		Further: []engine.Outlet{notes.Outlet},
		Params: []engine.Param{{
			Name: "lowest", Type: engine.ParamNumber, Unit: "Hz", Default: 10, Min: 4, Max: 100_000,
			Help: "tones below this stay, since flutter and fibrillation are nearly tones; 10 suits an ECG and 6 a pulse",
		}},
		Node: newDetone,
	}}
}

// The node works in steps of stepSeconds, on the absolute index. All these are by design.
const (
	stepSeconds = 0.1
	windowSteps = 20 // what a search sees: at least one pause between beats at 30 bpm
	onsetSteps  = 10 // what a search sees of a tone that has just begun
	searchSteps = 40 // between searches, which are most of the cost
	watchSteps  = 3  // between checks for an onset

	// shortCaution is how much steadier a tone must be that has been seen for less than a window.
	shortCaution = 10
	// A new tone may be measured slackHertz under lowest, and a tracked one may stray strayHertz under it.
	slackHertz, strayHertz = 0.1, 0.5
	// maxRate, in hertz, keeps a search within some tens of megabytes.
	maxRate = 200_000
)

type detone struct {
	format engine.Format
	lowest float64
	step   int // samples

	history []float64 // the newest input: one to two windows of it
	removed []float64 // the tones in history, from its start; where it ends early there were none
	next    int64     // the index that follows history
	held    int       // samples at the end of history that have not gone out
	started bool      // the first search is over
	wait    int       // steps until the next search
	onset   onset
	tracks  tracks
	report  report

	searcher *searcher // borrowed during Process
}

func newDetone(b *engine.Binding) (engine.Node, error) {
	format := b.In[0]
	if format.Rate > maxRate {
		return nil, fmt.Errorf("a rate of %g Hz is over the limit of %d Hz; put :resample{} before it", format.Rate, maxRate)
	}
	d := &detone{
		format: format, lowest: b.Args.Float("lowest"), step: format.Samples(stepSeconds), next: format.First,
		onset: onset{lag: format.Samples(slopeSeconds)}, report: newReport(),
	}
	if !d.idle() {
		b.Delay = float64(d.step) / format.Rate
		b.Opening = float64(d.window()) / format.Rate
	}
	return d, nil
}

func (d *detone) window() int { return windowSteps * d.step }

// idle reports whether the rate is too low to carry any tone that is to be removed.
func (d *detone) idle() bool { return d.lowest > d.format.Rate/2 }

func (d *detone) State(s *engine.State) {
	d.forget()
	s.Field("history", &d.history)
	s.Field("removed", &d.removed)
	s.Field("next", &d.next)
	s.Field("held", &d.held)
	s.Field("started", &d.started)
	s.Field("wait", &d.wait)
	s.Field("onset", &d.onset)
	s.Field("tracks", &d.tracks)
	s.Field("report", &d.report)
	if d.held < 0 || max(d.held, len(d.removed)) > len(d.history) {
		s.Fail(engine.ErrDamaged)
	}
}

func (d *detone) Process(in []engine.Frame, out *engine.Frame) error {
	if d.idle() {
		copy(out.Grow(len(in[0].Samples)), in[0].Samples)
		return nil
	}
	d.searcher = borrowSearcher(d.format.Rate, d.lowest, d.step)
	defer func() {
		d.searcher.giveBack()
		d.searcher = nil
	}()
	step := int64(d.step)
	for x := in[0].Samples; len(x) > 0; {
		n := min(len(x), int(step-(d.next%step+step)%step))
		d.take(x[:n], out)
		if d.next%step == 0 {
			d.endStep(out)
		}
		x = x[n:]
	}
	if in[0].Status == engine.Ended {
		d.finish(out)
	}
	out.Further[0].Through = max(out.Further[0].Through, d.format.Time(d.next-1))
	return nil
}

// take adds samples to the history, and passes them on if there is no reason to hold them.
func (d *detone) take(x []float64, out *engine.Frame) {
	d.next += int64(len(x))
	for !d.started && len(d.history) == 0 && len(x) > 0 && math.IsNaN(x[0]) { // the recording has not begun
		out.Gap(1)
		x = x[1:]
	}
	d.history = append(d.history, x...)
	d.held += len(x)
	if d.started && len(d.tracks) == 0 {
		d.release(out)
	}
}

// endStep follows the tones, searches for more if that is due, and puts out what is then settled.
func (d *detone) endStep(out *engine.Frame) {
	if !d.started && len(d.history) <= d.window()-d.step {
		return
	}
	if len(d.history) > 2*d.window() {
		d.forget()
	}
	d.follow()
	d.wait--
	d.onset.add(d.cleaned(d.step).samples)
	switch {
	case d.wait <= 0:
		d.wait = searchSteps
		d.search(d.window(), 1)
	case d.next%int64(watchSteps*d.step) == 0 && d.onset.begun():
		d.wait = min(d.wait, windowSteps-onsetSteps)
		d.search(onsetSteps*d.step, shortCaution)
	}
	d.started = true
	d.release(out)
	if present(d.history[len(d.history)-1]) {
		d.report.update(d.format.Time(d.next-1), d.tracks, out.Further[0])
	}
}

// finish puts out all that is held.
func (d *detone) finish(out *engine.Frame) {
	if len(d.history) == 0 {
		return
	}
	if len(d.tracks) > 0 {
		d.predict()
	}
	if !d.started && len(d.history) >= onsetSteps*d.step {
		d.search(len(d.history), shortCaution)
	}
	d.release(out)
	if present(d.history[len(d.history)-1]) {
		d.report.update(d.format.Time(d.next-1), d.tracks, out.Further[0])
		d.report.tally.Flush(d.format.Time(d.next-1), out.Further[0])
	}
}

// forget drops what is older than a window.
func (d *detone) forget() {
	old := max(0, len(d.history)-d.window())
	d.history = slices.Delete(d.history, 0, old)
	d.removed = slices.Delete(d.removed, 0, min(old, len(d.removed)))
}

// follow updates the tracks, and drops those whose tones have gone.
func (d *detone) follow() {
	if len(d.tracks) == 0 {
		return
	}
	d.tracks.keep(func(t *track) bool { return !d.tracks.hide(t) })
	reach := 0
	for i := range d.tracks {
		t := &d.tracks[i]
		t.resolve(d.tracks.distance(t.frequency, t))
		reach = max(reach, t.reach)
	}
	r := d.raw(2*reach + 1)
	d.tracks.addTo(r.samples, r.first, -1)
	r.fill()
	before := len(d.tracks)
	d.tracks.keep(func(t *track) bool {
		return t.update(r, d.tracks.distance(t.frequency, t), &d.searcher.selector) && t.frequency >= d.lowest-strayHertz
	})
	if len(d.tracks) < before { // it may only have jumped
		d.wait = min(d.wait, windowSteps)
	}
	d.predict()
}

// predict writes the tracked tones into removed, for the samples that are held.
func (d *detone) predict() {
	d.padRemoved()
	d.tracks.addTo(d.removed[len(d.removed)-d.held:], d.next-int64(d.held), 1)
}

func (d *detone) padRemoved() {
	for len(d.removed) < len(d.history) {
		d.removed = append(d.removed, 0)
	}
}

// search looks for new tones in the last n samples, and begins to track them.
func (d *detone) search(n int, caution float64) {
	r := d.cleaned(n)
	found := d.searcher.search(d.tracks, caution)
	for i := range found {
		d.padRemoved()
		found[i].addTo(d.removed[len(d.removed)-len(r.samples):], r.first, 1)
		d.tracks.add(&found[i], d.next)
	}
}

// raw returns the last n samples of the input, or all that there are, in scratch space.
func (d *detone) raw(n int) *residual {
	n = min(n, len(d.history))
	r := &d.searcher.residual
	r.first = d.next - int64(n)
	r.samples = append(r.samples[:0], d.history[len(d.history)-n:]...)
	return r
}

// cleaned is like raw, with the tones taken out.
func (d *detone) cleaned(n int) *residual {
	r := d.raw(n)
	if from := len(d.history) - len(r.samples); from < len(d.removed) {
		floats.Sub(r.samples[:len(d.removed)-from], d.removed[from:])
	}
	return r
}

// release puts out the held samples.
func (d *detone) release(out *engine.Frame) {
	from := len(d.history) - d.held
	dst := out.Grow(d.held)
	copy(dst, d.history[from:])
	if from < len(d.removed) {
		floats.Sub(dst, d.removed[from:][:len(dst)])
	}
	d.held = 0
}
