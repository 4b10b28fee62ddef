package main

import (
	"context"
	"math"
	"runtime"
	"sync"

	"github.com/pulsegraph/pulsegraph/engine"
	"golang.org/x/sync/errgroup"
)

const (
	shortestPart = 1 << 16 // samples
	widestMargin = 1 << 15
	pieceRoom    = 3 << 14 // samples: more than a source usually gives at once
	mostWorkers  = 4       // beyond this, reading and writing set the pace
)

// parts runs a long recording as overlapping parts on several cores. It applies when every node is
// local: windows sit on the absolute sample index, so each part has the bits of an unbroken run.
type parts struct {
	*job
	sheet         sheet
	format        engine.Format
	length        int // samples that a part answers for
	before, after int // its margins

	reading sync.Mutex
	next    int64         // where the next part begins
	carried []float64     // read already, and needed by it
	written chan struct{} // of the latest part
	ended   bool
}

// part is one piece of the recording. Its buffers serve again for a later one.
type part struct {
	first, from, to int64 // input begins at first, and the part answers for [from, to)
	last            bool
	input           []float64
	columns         [][]float64
	turn, written   chan struct{} // closed when the part before it is written, and when it is
}

// planParts returns nil for a job that must run in one piece.
func (j *job) planParts(out *results) *parts {
	if runtime.GOMAXPROCS(0) == 1 || j.chunk > 0 || j.to.plot != "" || j.feeds.live() || len(j.lanes) > 1 ||
		len(j.graph.Inputs()) > 1 || len(out.sheets) != 1 || len(out.events) > 0 || j.oneOfMany {
		return nil
	}
	run := j.lanes[0].run
	p := &parts{job: j, sheet: out.sheets[0], format: run.Port(j.graph.Inputs()[0].Port).Format}
	for _, o := range out.signals {
		port := run.Port(o.port)
		if port.Format.Rate != p.format.Rate || max(port.Lookback, port.Delay)*p.format.Rate > widestMargin {
			return nil
		}
		p.before = max(p.before, int(math.Ceil(port.Lookback*p.format.Rate))+1)
		p.after = max(p.after, int(math.Ceil(port.Delay*p.format.Rate))+1)
	}
	p.length = max(shortestPart, 16*(p.before+p.after))
	if samples := j.feeds[0].channel(0).Samples; samples >= 0 && samples < 2*int64(p.length) {
		return nil
	}
	return p
}

func (p *parts) run(ctx context.Context) error {
	source, divides := p.feeds[0].source.(divisible)
	if writer, places := p.sheet.writer.(placing); divides && places {
		return p.runSections(ctx, source, writer)
	}
	p.written = make(chan struct{})
	close(p.written)
	group, ctx := errgroup.WithContext(ctx)
	for range min(runtime.GOMAXPROCS(0), mostWorkers) {
		group.Go(func() error { return p.work(ctx) })
	}
	return group.Wait()
}

// columns returns an empty column for each output.
func (p *parts) columns(room int) [][]float64 {
	columns := make([][]float64, len(p.sheet.outlets))
	for i := range columns {
		columns[i] = make([]float64, 0, room)
	}
	return columns
}

// work reads, runs and writes parts, taking turns with the other workers at both ends. A part
// stays on one core that way: handing samples between cores costs as much as filtering them.
func (p *parts) work(ctx context.Context) error {
	one := &part{input: make([]float64, 0, p.before+p.length+p.after+pieceRoom), columns: p.columns(p.length)}
	run := p.graph.Start(engine.Options{Warn: p.warn, Output: func(i int, _ *engine.Format, f *engine.Frame) error {
		one.columns[i] = append(one.columns[i], within(f, one.from, one.to)...)
		return nil
	}})
	defer run.Close()
	for {
		if more, err := p.read(ctx, one); !more {
			return err
		}
		err := p.reach(run, one.first) // what this flushes of the last part is dropped below
		for i, column := range one.columns {
			one.columns[i] = column[:0]
		}
		if err == nil {
			err = run.Push(0, one.input)
		}
		if err == nil && one.last {
			err = run.End(0)
		}
		if err != nil {
			return err
		}
		select {
		case <-one.turn:
		case <-ctx.Done():
			return ctx.Err()
		}
		if err := p.sheet.writer.Write(one.columns); err != nil {
			return err
		}
		close(one.written)
	}
}

// reach brings a run to an index. What the other workers have taken becomes a gap, which costs
// less than building the nodes afresh.
func (p *parts) reach(run *engine.Run, index int64) error {
	if at := run.Port(p.graph.Inputs()[0].Port); at.Status == engine.Live && at.Next <= index {
		return run.Skip(0, index-at.Next)
	}
	format := p.format
	format.First = index
	return run.Bind(0, format)
}

// read fills in the next part, and reports whether there was one.
func (p *parts) read(ctx context.Context, one *part) (bool, error) {
	p.reading.Lock()
	defer p.reading.Unlock()
	if p.ended {
		return false, nil
	}
	one.first, one.from, one.to = max(0, p.next-int64(p.before)), p.next, p.next+int64(p.length)
	one.turn, one.written = p.written, make(chan struct{})
	need := int(one.to-one.first) + p.after
	one.input = append(one.input[:0], p.carried...)
	for len(one.input) < need && !p.ended {
		f, err := p.feeds.next(ctx)
		if p.ended = err != nil || f.ended; err != nil {
			return false, err
		}
		one.input = append(one.input, f.block[0]...)
	}
	if one.last, p.written = p.ended, one.written; one.last {
		one.to = math.MaxInt64
		return true, nil
	}
	p.next = one.to
	p.carried = append(p.carried[:0], one.input[p.next-int64(p.before)-one.first:]...)
	one.input = one.input[:need]
	return true, nil
}
