package batch

import (
	"context"
	"runtime"

	"golang.org/x/sync/errgroup"
)

// placing is a writer that takes its samples in any order.
type placing interface {
	WriteAt(columns [][]float64, index int64) error
}

// runSections gives each core one long part, which it streams from file to file. Where the formats
// allow that, no part is held in memory, no core waits its turn, and hardly a margin is run twice.
func (p *parts) runSections(ctx context.Context, writer placing) error {
	samples := p.feed.Channel(0).Samples
	count := min(int64(runtime.GOMAXPROCS(0)), samples/int64(p.length))
	group, ctx := errgroup.WithContext(ctx)
	for i := range count {
		group.Go(func() error { return p.section(ctx, writer, samples*i/count, samples*(i+1)/count) })
	}
	return group.Wait()
}

func (p *parts) section(ctx context.Context, writer placing, from, to int64) error {
	w := p.newWorker(blockRoom + p.after)
	defer w.Close()
	if err := w.seek(from, to); err != nil {
		return err
	}
	source, _ := p.feed.Section(p.firstFor(from))
	ready := make([][]float64, len(w.columns))
	for written := from; written < to; {
		err := source.Read(ctx)
		if err == nil && source.Ended {
			err = w.End(0)
		} else if err == nil {
			err = w.Push(0, source.Block[0])
		}
		if err != nil {
			return err
		}
		rows := len(w.columns[0])
		for _, column := range w.columns {
			rows = min(rows, len(column))
		}
		for i, column := range w.columns {
			ready[i] = column[:rows]
		}
		if err := writer.WriteAt(ready, written); err != nil {
			return err
		}
		written += int64(rows)
		w.drop(rows)
	}
	return nil
}
