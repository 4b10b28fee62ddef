package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/nats"
	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"
)

func demoCommand() *cobra.Command {
	f := serveFlags{storage: nats.Storage{Retention: time.Hour}, storeGiB: 0.25, maxBeds: 100}
	var duration time.Duration
	cmd := &cobra.Command{
		Use:     "demo",
		Short:   "Run a ward of simulated beds, with no files or network",
		Example: "  pulsegraph demo\n  pulsegraph demo --duration 30s",
		Args:    arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			dir, err := os.MkdirTemp("", "pulsegraph-demo-")
			if err != nil {
				return err
			}
			defer os.RemoveAll(dir)
			slog.SetDefault(slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelWarn})))
			f.embedded, f.client.Ward = nats.Embedded{Dir: dir, Listen: "none"}, "demo"
			ctx, stop := context.WithTimeout(cmd.Context(), duration)
			defer stop()
			return f.serve(ctx, "ward", playDemo)
		},
	}
	f.web.add(cmd)
	cmd.Flags().DurationVar(&duration, "duration", 10*time.Second, "stop after this long")
	return cmd
}

func playDemo(ctx context.Context, log ward.Log, url string) error {
	fmt.Printf("The ward is at %s\n%s\n", url, disclaimer)
	var group errgroup.Group
	for bed := range 8 {
		var sources feeds
		for _, in := range loadInputs {
			snr := 15.0
			s, err := sim.New(sim.Config{Kind: in.name, Rate: in.rate, BPM: float64(60 + 5*bed), Seed: uint64(bed), SNR: &snr})
			if err != nil {
				return err
			}
			one := &feed{name: in.name, source: s}
			one.take(in.name, 0)
			sources = append(sources, one)
		}
		group.Go(func() error { return sensor{log, fmt.Sprint(bed + 1), sources, 1}.send(ctx) })
	}
	if err := group.Wait(); !errors.Is(err, ctx.Err()) {
		return err
	}
	return nil
}
