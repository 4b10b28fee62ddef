package ward

import (
	"strconv"

	"github.com/pulsegraph/pulsegraph/engine"
)

// Placer reads one input's frames by the rules that a bed follows, for readers of raw samples.
// The zero value is ready.
type Placer struct {
	track track
	runID string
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
	switch verdict {
	case repeats, intrudes:
		return false
	case begins:
		t.begin(f, engine.Format{Rate: f.Rate, Unit: f.Unit, First: f.Index, Anchor: f.Time})
		p.runID = strconv.FormatUint(e.Seq, 10)
	}
	seen := max(0, t.next-f.Index)
	t.advance(f, sum)
	if f.End {
		t.status = engine.Ended
	}
	f.Run = p.runID
	f.Unit = t.format.Unit
	f.Samples = f.Samples[seen:]
	f.Index += seen
	f.Time = after(t.format.Anchor, float64(f.Index-t.format.First)/f.Rate)
	return true
}
