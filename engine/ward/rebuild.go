package ward

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/ward/subject"
)

// rebuildTime ends a rebuild that waits for an entry which the log has dropped meanwhile. It is then
// tried again. A day of one bed takes a small part of it.
const rebuildTime = 5 * time.Minute

// rebuild makes a bed's record anew when the stored one cannot be read. It skims the bed's inputs
// for its time line, settings and readings, and takes from its outputs how far each has come. What
// could be read of the old record stands for the entries that the log no longer has. The result has
// no checkpoint, so the graph is warmed up.
func (w *Worker) rebuild(ctx context.Context, id string, salvaged *record) (*record, error) {
	ctx, cancel := context.WithTimeout(ctx, rebuildTime)
	defer cancel()
	b := &bed{id: id, worker: w, deployment: w.target(), settings: salvaged.ownSettings(), warming: true, skimming: true}
	defer b.close()
	b.intake.readings = slices.DeleteFunc(salvaged.intake.readings, func(r reading) bool { return r.input == "" })
	ends, err := outputEnds(ctx, w.Log, id)
	if err != nil {
		return nil, err
	}
	if err := b.skim(ctx, ends); err != nil {
		return nil, err
	}
	for i := range b.intake.readings { // a salvaged one is dated on the lost time line
		e := &b.intake.readings[i].event
		e.Time = min(e.Time, b.intake.now())
	}
	b.reanchor(ends)
	b.outlets = nil
	for _, end := range ends {
		o, err := b.outletAt(ctx, end)
		if err != nil {
			return nil, err
		}
		b.outlets = append(b.outlets, o)
	}
	return b.record(""), nil
}

// outputEnd is the last frame of an output.
type outputEnd struct {
	entry Entry
	frame Frame
}

func outputEnds(ctx context.Context, log Log, bed string) ([]outputEnd, error) {
	subjects, err := log.Subjects(ctx, subject.Output(bed, subject.Any))
	if err != nil {
		return nil, err
	}
	var ends []outputEnd
	for _, name := range slices.Sorted(slices.Values(subjects)) {
		var end outputEnd
		end.entry, err = log.Last(ctx, name)
		if err != nil {
			return nil, err
		}
		if end.frame.Decode(end.entry.Data) == nil {
			ends = append(ends, end)
		}
	}
	return ends, nil
}

// skim takes the entries whose outputs have been stored, without passing their samples to the graph.
func (b *bed) skim(ctx context.Context, ends []outputEnd) (err error) {
	b.graph, err = b.loadGraph(ctx)
	if err != nil {
		return err
	}
	b.handOverOutlets(0)
	if err := b.start(); err != nil {
		return err
	}
	var answered uint64
	for _, end := range ends {
		answered = max(answered, end.frame.Position)
	}
	filter := subject.Input(b.id, subject.Rest)
	last, err := b.worker.Log.Last(ctx, filter)
	if err != nil {
		return err
	}
	return Replay(ctx, b.worker.Log, filter, From{Seq: 1}, min(answered, last.Seq), func(e Entry) error {
		b.pending = nil
		b.encoded = nil
		_, err := b.take(ctx, e)
		return err
	})
}

// reanchor makes the time line agree with the frames that readers have had. It was anchored by the
// first frame that the log still holds, and a sensor's clock may have drifted since its real first.
func (b *bed) reanchor(ends []outputEnd) {
	for _, out := range b.graph.Outputs() {
		i := slices.IndexFunc(ends, func(end outputEnd) bool { return subject.Name(end.entry.Subject) == out.Name })
		if i < 0 {
			continue
		}
		f, format := &ends[i].frame, b.run.Port(out.Port).Format
		ofPresentRun := f.Position > b.boundAt && !f.End
		if !ofPresentRun || f.Rate == 0 || f.Rate != format.Rate {
			continue
		}
		for _, in := range []*intake{&b.intake, &b.warmFrom, &b.nextFrom} {
			in.moveAnchor(f.At(-format.Time(f.Index)))
		}
		return
	}
}

func (in *intake) moveAnchor(to time.Time) {
	if in.anchor.IsZero() {
		return
	}
	in.anchor = to
	for i := range in.tracks {
		in.tracks[i].format.Anchor = to
	}
}

// outletAt returns an outlet that goes on after an output's last frame.
func (b *bed) outletAt(ctx context.Context, end outputEnd) (outlet, error) {
	f := &end.frame
	o := newOutlet(subject.Name(end.entry.Subject))
	if b.intake.anchor.IsZero() || f.End {
		return o, nil
	}
	origin := f.Time.Sub(b.intake.anchor).Seconds()
	switch {
	case f.Rate != 0: // half a sample early, since a frame's time is rounded
		o.through = origin + (float64(len(f.Samples))-0.5)/f.Rate
	case len(f.Events) > 0:
		o.through = math.Nextafter(origin+f.Events[len(f.Events)-1].Time, math.Inf(1))
	}
	o.through = min(o.through, b.intake.now())
	o.started = true
	if o.name != alarmOutput && !slices.ContainsFunc(f.Events, func(e engine.Event) bool { return e.IsAlarm() }) {
		return o, nil
	}
	err := Replay(ctx, b.worker.Log, end.entry.Subject, From{Seq: 1}, end.entry.Seq, func(e Entry) error {
		if f.Decode(e.Data) == nil {
			o.recall(f)
		}
		return nil
	})
	return o, err
}

// recall takes a frame that readers have had, for the alarms that it leaves active.
func (o *outlet) recall(f *Frame) {
	for _, e := range f.Events {
		if e.IsAlarm() {
			o.announced.Update(e)
		}
	}
	if f.End {
		o.announced = nil
	}
}
