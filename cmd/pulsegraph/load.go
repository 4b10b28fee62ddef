package main

import (
	"runtime"
	"time"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/loadtest"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/spf13/cobra"
)

// loadBedsPerCore is how many beds one thread of the load test can play.
const loadBedsPerCore = 2500

func loadCommand() *cobra.Command {
	var f natsFlags
	var beds int
	var duration time.Duration
	cmd := &cobra.Command{
		Use:   "load",
		Short: "Measure how many beds a ward holds",
		Long: "Play simulated beds of 500 Hz ECG and 125 Hz PPG, in 200 ms frames, into a ward that runs the graph\n" +
			"ward. Read all the outputs back, check that no sample is lost or repeated, and report the delay from\n" +
			"a frame being due to the waveform that it releases being read. Use a ward with no patients.",
		Example: "  pulsegraph serve ward --data /tmp/load &\n  pulsegraph load --beds 1000 --duration 10m",
		Args:    arguments(0, 0),
	}
	cmd.RunE = f.connected(func(cmd *cobra.Command, log ward.Log, _ []string) error {
		if beds < 1 || beds > 1e5 || duration < time.Second {
			return usagef("--beds must be from 1 to 100000, and --duration at least 1s")
		}
		// It usually shares a machine with the ward, and idle threads that look for work take from that.
		runtime.GOMAXPROCS(min(runtime.GOMAXPROCS(0), 1+beds/loadBedsPerCore))
		return loadtest.Run(cmd.Context(), log, beds, duration)
	})
	f.add(cmd)
	cmd.Flags().IntVar(&beds, "beds", 100, "how many beds")
	cmd.Flags().DurationVar(&duration, "duration", time.Minute, "for how long")
	return cmd
}
