package main

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/spf13/cobra"
)

var errEnd = errors.New("the stream has ended")

func tapCommand() *cobra.Command {
	var f natsFlags
	var r recorder
	var fromStart, untilEnd bool
	cmd := &cobra.Command{
		Use:   "tap --bed ID --output NAME",
		Short: "Read one output of a bed, live",
		Long: "Read one output of a bed: a signal as CSV or in the format that -o names, and events as JSON Lines.\n" +
			"It resumes by itself after the server restarts. Ctrl-C completes the file.",
		Example: "  pulsegraph tap --bed 4 --output heart_rate\n  pulsegraph tap --bed 4 --output clean --from-start --until-end -o clean.npy",
		Args:    arguments(0, 0),
	}
	cmd.RunE = f.connected(func(cmd *cobra.Command, log ward.Log, _ []string) error {
		ctx := cmd.Context()
		if err := checkOutput(ctx, log, f.bed, r.name); err != nil {
			return err
		}
		var from ward.From
		if fromStart {
			from.Seq = 1
		}
		defer r.abort()
		var frame ward.Frame
		err := log.Follow(ctx, "out."+f.bed+"."+r.name, from, func(e ward.Entry) error {
			if err := frame.Decode(e.Data); err != nil {
				note("warning: %s: passing over a message: %v", e.Subject, err)
				return nil
			}
			if err := r.take(&frame); err != nil || !untilEnd || !frame.End {
				return err
			}
			return errEnd
		})
		switch {
		case ctx.Err() != nil && untilEnd:
			return ctx.Err()
		case ctx.Err() != nil || errors.Is(err, errEnd):
			return r.commit()
		}
		return err
	})
	f.add(cmd)
	f.addBed(cmd)
	r.add(cmd)
	cobra.CheckErr(cmd.MarkFlagRequired("output"))
	cmd.Flags().BoolVar(&fromStart, "from-start", false, "begin with the oldest frame that the ward has kept")
	cmd.Flags().BoolVar(&untilEnd, "until-end", false, "stop when the stream ends")
	return cmd
}

// checkOutput refuses a name that neither the ward's graph nor the bed's past has.
func checkOutput(ctx context.Context, log ward.Log, bed, name string) error {
	d, err := ward.Deployed(ctx, log)
	if err != nil {
		note("warning: %v; waiting", err)
		return nil
	}
	known := vertexNames(d.Outputs)
	if e, _ := log.Last(ctx, "out."+bed+"."+name); slices.Contains(known, name) || e.Seq != 0 {
		return nil
	}
	return fmt.Errorf("%s: %w", d.Name, engine.Unknown("output", name, known))
}

func vertexNames(vertices []ward.Vertex) (names []string) {
	for _, v := range vertices {
		names = append(names, v.Name)
	}
	return names
}
