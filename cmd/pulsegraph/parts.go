package main

import (
	"context"
	"math"
	"runtime"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
	"golang.org/x/sync/errgroup"
)

const (
	shortestPart = 1 << 16 // samples
	widestMargin = 1 << 15
	mostWorkers  = 8 // beyond this, reading and writing set the pace
)

// parts runs a long recording as overlapping parts on several cores. It applies when every node is
// local: windows sit on the absolute sample index, so each part has the bits of an unbroken run.
type parts struct {
	*job
	sheet         sheet
	format        engine.Format
	length        int // samples that a part answers for
	before, after int // its margins
}

// part is one piece of the recording. Its buffers serve again for a later one.
type part struct {
	first, from, to int64 // input begins at first, and the part answers for [from, to)
	last            bool
	input           []float64
	columns         [][]float64
	done            chan struct{}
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
	return p
}

func (p *parts) run(ctx context.Context) error {
	workers := min(runtime.GOMAXPROCS(0), mostWorkers)
	free, work, ordered := make(chan *part, workers+2), make(chan *part, workers+2), make(chan *part, workers+2)
	for range cap(free) {
		free <- &part{columns: make([][]float64, len(p.sheet.outlets))}
	}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		defer close(work)
		defer close(ordered)
		return p.read(ctx, free, func(one *part) { work <- one; ordered <- one })
	})
	for range workers {
		group.Go(func() error {
			for one := range work {
				if err := p.process(one); err != nil {
					return err
				}
				close(one.done)
			}
			return nil
		})
	}
	group.Go(func() error {
		for one := range ordered {
			select {
			case <-one.done:
			case <-ctx.Done():
				return ctx.Err()
			}
			if err := p.sheet.writer.Write(one.columns); err != nil {
				return err
			}
			free <- one
		}
		return nil
	})
	return group.Wait()
}

// read cuts the recording into parts.
func (p *parts) read(ctx context.Context, free <-chan *part, send func(*part)) error {
	var carried []float64 // read already, and needed by the next part
	var first, from int64
	for {
		var one *part
		select {
		case one = <-free:
		case <-ctx.Done():
			return ctx.Err()
		}
		one.first, one.from, one.to, one.done = first, from, from+int64(p.length), make(chan struct{})
		need := int(one.to-first) + p.after
		one.input = append(slices.Grow(one.input[:0], need+1<<14), carried...)
		for len(one.input) < need && !one.last {
			f, err := p.feeds.next(ctx)
			if err != nil {
				return err
			}
			one.input, one.last = append(one.input, f.block[0]...), f.ended
		}
		if one.last {
			one.to = math.MaxInt64
			send(one)
			return nil
		}
		first, from = one.to-int64(p.before), one.to
		carried = append(carried[:0], one.input[first-one.first:]...)
		one.input = one.input[:need]
		send(one)
	}
}

func (p *parts) process(one *part) error {
	for i, column := range one.columns {
		one.columns[i] = slices.Grow(column[:0], min(p.length, len(one.input)))
	}
	run := p.graph.Start(engine.Options{Warn: p.warn, Output: func(i int, _ *engine.Format, f *engine.Frame) error {
		if from, to := max(f.Index, one.from), min(f.Next(), one.to); from < to {
			one.columns[i] = append(one.columns[i], f.Samples[from-f.Index:to-f.Index]...)
		}
		return nil
	}})
	defer run.Close()
	format := p.format
	format.First = one.first
	if err := run.Bind(0, format); err != nil {
		return err
	}
	if err := run.Push(0, one.input); err != nil || !one.last {
		return err
	}
	return run.End(0)
}
