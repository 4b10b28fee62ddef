package main

import (
	"context"
	"errors"
	"io"
	"runtime"

	"github.com/pulsegraph/pulsegraph/drivers/npy"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine"
	"golang.org/x/sync/errgroup"
)

// divisible is a source of known length that can be read in several places at once.
type divisible interface {
	Section(first int64) recording.Source
}

var _ divisible = (*npy.Array)(nil)

// placing is a writer that takes its samples in any order.
type placing interface {
	WriteAt(columns [][]float64, index int64) error
}

// runSections gives each core one long part, which it streams from file to file. Where the formats
// allow that, no part is held in memory, no core waits its turn, and hardly a margin is run twice.
func (p *parts) runSections(ctx context.Context, source divisible, writer placing) error {
	samples := p.feeds[0].channel(0).Samples
	count := min(int64(runtime.GOMAXPROCS(0)), samples/int64(p.length))
	group, ctx := errgroup.WithContext(ctx)
	for i := range count {
		group.Go(func() error { return p.section(ctx, source, writer, samples*i/count, samples*(i+1)/count) })
	}
	return group.Wait()
}

func (p *parts) section(ctx context.Context, whole divisible, writer placing, from, to int64) error {
	columns := p.columns(pieceRoom + p.after)
	run := p.graph.Start(engine.Options{Warn: p.warn, Output: func(i int, _ *engine.Format, f *engine.Frame) error {
		columns[i] = append(columns[i], within(f, from, to)...)
		return nil
	}})
	defer run.Close()
	first := max(0, from-int64(p.before))
	source, block, ready := whole.Section(first), make([][]float64, 1), make([][]float64, len(columns))
	err := p.reach(run, first)
	for written := from; err == nil && written < to; {
		if err = source.Read(block, p.feeds[0].channels); err == nil {
			err = run.Push(0, block[0])
		} else if errors.Is(err, io.EOF) {
			err = run.End(0)
		}
		if err = errors.Join(err, ctx.Err()); err != nil {
			break
		}
		rows := len(columns[0])
		for _, column := range columns {
			rows = min(rows, len(column))
		}
		for i, column := range columns {
			ready[i] = column[:rows]
		}
		err, written = writer.WriteAt(ready, written), written+int64(rows)
		for i, column := range columns {
			columns[i] = append(column[:0], column[rows:]...)
		}
	}
	return err
}

// within returns the samples of a frame that lie from one index up to another.
func within(f *engine.Frame, from, to int64) []float64 {
	if from, to = max(f.Index, from), min(f.Next(), to); from < to {
		return f.Samples[from-f.Index : to-f.Index]
	}
	return nil
}
