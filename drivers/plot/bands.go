package plot

import (
	"fmt"
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
)

// mostBands is how many detail bands get a row. EMD of a day's recording in one window has fewer.
const mostBands = 24

// bandsView shows a row for each band of a port. When the graph goes on to change the bands, it
// draws what is kept over what there was.
type bandsView struct {
	transform     string
	details       []*bandRow
	approximation bandRow
	kept          *bandsView
}

type bandRow struct {
	trace   *trace
	centre  float64 // sum over the windows, in hertz
	windows float64
}

func (v *bandsView) take(format *engine.Format, frame *engine.Frame, within interval) {
	for i := range frame.Windows {
		w := &frame.Windows[i]
		v.transform = w.Transform
		core := coreOf(w, format, within)
		if core.empty() {
			continue
		}
		for j := range min(len(w.Details), mostBands) {
			if j == len(v.details) {
				v.details = append(v.details, new(bandRow))
			}
			v.details[j].add(w, &w.Details[j], j+1, format, core)
		}
		v.approximation.add(w, &w.Approximation, len(w.Details), format, core)
	}
}

// coreOf returns the times that a window answers for, within a range.
func coreOf(w *engine.Bands, format *engine.Format, within interval) interval {
	from, to := w.Core()
	return interval{max(format.Time(from), within.low), min(format.Time(to)-0.5/format.Rate, within.high)}
}

// add centres a band on its window, since a wavelet transform may extend both ends.
func (r *bandRow) add(w *engine.Bands, band *engine.Band, level int, format *engine.Format, core interval) {
	if r.trace == nil {
		r.trace = newTrace()
	}
	step := 1 / format.Rate
	middle := format.Time(w.Index) + step*float64(w.Length-1)/2
	if w.Transform == "dwt" {
		step = math.Ldexp(step, level)
	}
	r.trace.add(band.Values, middle-step*float64(len(band.Values)-1)/2, step, core)
	r.centre += math.Sqrt(band.Low * band.High)
	r.windows++
}

func (v *bandsView) panels() []panel {
	if v.approximation.trace == nil {
		return nil
	}
	detail, last := "IMF", "residue"
	if v.transform == "dwt" || v.transform == "swt" {
		detail, last = "level", "approximation"
	}
	var panels []panel
	row := func(name, remark string, r, kept *bandRow) {
		panels = append(panels, panel{height: 38, joined: len(panels) > 0, draw: func(a *axes) { r.draw(a, name, remark, kept) }})
	}
	kept := v.kept
	if kept == nil {
		kept = v
	}
	for i, r := range v.details {
		var after *bandRow
		if i < len(kept.details) {
			after = kept.details[i]
		}
		row(fmt.Sprint(detail, " ", i+1), hertzLabel(r.centre/r.windows), r, after)
	}
	row(last, "", &v.approximation, &kept.approximation)

	first := panels[0].draw
	panels[0].draw = func(a *axes) {
		if v.kept != nil {
			a.heading(v.transform, "grey as decomposed, blue as kept; each row has its own scale")
		} else {
			a.heading(v.transform, "each row has its own scale")
		}
		first(a)
	}
	return panels
}

func hertzLabel(f float64) string {
	if f >= 10 {
		return fmt.Sprintf("%.0f Hz", f)
	}
	return fmt.Sprintf("%.2g Hz", f)
}

func (r *bandRow) draw(a *axes, name, remark string, kept *bandRow) {
	middle := (a.top + a.bottom) / 2
	a.text(a.left-6, middle-5, name, style{size: smallSize, colour: ink, align: alignRight})
	a.text(a.left-6, middle+6, remark, style{size: smallSize, colour: muted, align: alignRight})
	values := r.trace.values()
	if kept == nil || kept.trace == nil {
		kept = &bandRow{trace: newTrace()}
	}
	a.y = values.join(kept.trace.values()).padded()
	if !values.empty() {
		size := fmt.Sprintf("±%.2g", values.high/2-values.low/2)
		a.text(a.right+4, middle, size, style{size: smallSize, colour: muted})
	}
	if kept != r {
		r.trace.draw(a, faint)
	}
	kept.trace.draw(a, colour(0))
}
