package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"time"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/demo"
	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/terminal"
	"github.com/pulsegraph/pulsegraph/drivers/nats"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"
)

// unattendedDemo is how long the demo runs when nobody is there to stop it.
const unattendedDemo = 10 * time.Second

func demoCommand() *cobra.Command {
	f := serveFlags{storage: nats.Storage{Retention: time.Hour}, storeGiB: 0.5, maxBeds: 100}
	var duration time.Duration
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Show a ward of eight simulated beds in the browser",
		Long: "Run the graph ward on eight simulated beds and offer the monitor page, all in this process, with no\n" +
			"files or network. A tachycardia, a lead that comes off, an asystole and a ventricular tachycardia that\n" +
			"turns into fibrillation come again every 90 s. One bed is in atrial fibrillation.\n\n" + disclaimer,
		Example: "  pulsegraph demo\n  pulsegraph demo --duration 30s --listen 127.0.0.1:9000",
		Args:    arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if duration < 0 {
				return usagef("--duration cannot be negative; 0 runs until Ctrl-C")
			}
			if !cmd.Flags().Changed("duration") && !terminal.Is(os.Stdout) {
				duration = unattendedDemo
			}
			dir, err := os.MkdirTemp("", "pulsegraph-demo-")
			if err != nil {
				return err
			}
			defer os.RemoveAll(dir)
			slog.SetDefault(slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelWarn})))
			f.embedded = nats.Embedded{Dir: dir, Listen: "none"}
			f.client.Ward = "demo"
			ctx, stop := context.WithCancel(cmd.Context())
			defer stop()
			err = f.serve(ctx, "ward", func(ctx context.Context, log ward.Log, url string) error {
				if duration > 0 {
					time.AfterFunc(duration, stop)
				}
				return playDemo(ctx, log, url, duration)
			})
			if errors.Is(err, context.Canceled) { // stopped while it was starting
				return nil
			}
			return err
		},
	}
	f.web.add(cmd)
	cmd.Flags().DurationVar(&duration, "duration", 0,
		"stop after this long; 0 runs until Ctrl-C (default 0 on a terminal, and else "+unattendedDemo.String()+")")
	return cmd
}

func playDemo(ctx context.Context, log ward.Log, url string, duration time.Duration) error {
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return demo.Play(ctx, log) })
	group.Go(func() error {
		ending := "Ctrl-C stops it."
		if duration > 0 {
			ending = fmt.Sprintf("It stops after %s; --duration 0 keeps it running.", duration)
		}
		fmt.Printf("Eight simulated beds are live at %s\n%s\n\n", url, ending)
		defer fmt.Printf("\n%s\n", disclaimer)
		return demo.PrintScores()
	})
	if err := group.Wait(); !errors.Is(err, context.Canceled) {
		return err
	}
	return nil
}
