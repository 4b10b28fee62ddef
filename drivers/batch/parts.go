package batch

import (
	"context"
	"math"
	"runtime"

	"github.com/pulsegraph/pulsegraph/drivers/feed"
	"github.com/pulsegraph/pulsegraph/engine"
)

// Lengths in samples.
const (
	shortestPart = 1 << 16 // below this, taking turns costs more than a second core gains
	widestMargin = 1 << 15 // so that a part stays within the cache
	blockRoom    = 3 << 14 // more than a source usually gives at once

	partsPerMargin = 16 // so that no more than a sixteenth of the work is done twice
)

// parts runs a long recording as overlapping parts on several cores. It applies when every node is
// local: windows sit on the absolute sample index, so each part has the bits of an unbroken run.
type parts struct {
	graph  *engine.Graph
	feed   *feed.Feed
	file   signalFile
	format engine.Format
	warn   func(string)

	length        int // samples that a part answers for, at least
	before, after int // its margins
}

// planParts returns nil for a task that must run in one piece.
func (t *task) planParts(out *results) *parts {
	coresAreFree := runtime.GOMAXPROCS(0) > 1 && !t.oneOfMany && len(t.lanes) == 1
	needsOrder := t.chunk > 0 || out.plot != nil || t.feeds.Live() || len(out.events) > 0
	if !coresAreFree || needsOrder || t.Profile || len(t.graph.Inputs()) > 1 || len(t.feeds) == 0 || len(out.signalFiles) != 1 {
		return nil
	}
	format := t.lanes[0].run.Port(t.graph.Inputs()[0].Port).Format
	p := &parts{graph: t.graph, feed: t.feeds[0], file: out.signalFiles[0], format: format, warn: t.warn}
	for _, o := range out.signals {
		port := o.info()
		if port.Format.Rate != format.Rate || max(port.Lookback, port.Delay)*format.Rate > widestMargin {
			return nil
		}
		p.before = max(p.before, int(math.Ceil(port.Lookback*format.Rate))+1)
		p.after = max(p.after, int(math.Ceil(port.Delay*format.Rate))+1)
	}
	p.length = max(shortestPart, partsPerMargin*(p.before+p.after))
	if samples := p.feed.Channel(0).Samples; samples >= 0 && samples < 2*int64(p.length) {
		return nil
	}
	return p
}

func (p *parts) run(ctx context.Context) error {
	_, divides := p.feed.Section(0)
	if writer, places := p.file.writer.(placing); divides && places {
		return p.runSections(ctx, writer)
	}
	return p.runByTurns(ctx)
}

// worker is one core's run of the graph, and what it has given of the samples that it answers for.
type worker struct {
	*engine.Run
	parts    *parts
	from, to int64
	columns  [][]float64
}

func (p *parts) newWorker(room int) *worker {
	w := &worker{parts: p, columns: make([][]float64, len(p.file.outputs))}
	for i := range w.columns {
		w.columns[i] = make([]float64, 0, room)
	}
	w.Run = p.graph.Start(engine.Options{Warn: p.warn, Output: w.hold})
	return w
}

func (w *worker) hold(output int, _ *engine.Format, f *engine.Frame) error {
	from := max(f.Index, w.from)
	to := min(f.Next(), w.to)
	if from < to {
		w.columns[output] = append(w.columns[output], f.Samples[from-f.Index:to-f.Index]...)
	}
	return nil
}

// seek makes the worker answer for [from, to), and brings it to the start of the margin before that.
// What the other workers have taken becomes a gap, which costs less than building the nodes afresh.
func (w *worker) seek(from, to int64) (err error) {
	first := w.parts.firstFor(from)
	w.from = 0 // what this flushes of the last part is dropped
	w.to = 0
	if at := w.Port(w.parts.graph.Inputs()[0].Port); at.Status == engine.Live && at.Next <= first {
		err = w.Skip(0, first-at.Next)
	} else {
		format := w.parts.format
		format.First = first
		err = w.Bind(0, format)
	}
	w.from = from
	w.to = to
	return err
}

// firstFor returns the first sample that is needed to answer for another.
func (p *parts) firstFor(index int64) int64 { return max(0, index-int64(p.before)) }

// drop lets go of the first rows of the columns.
func (w *worker) drop(rows int) {
	for i, column := range w.columns {
		w.columns[i] = append(column[:0], column[rows:]...)
	}
}
