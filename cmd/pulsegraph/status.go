package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/terminal"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/spf13/cobra"
)

type wardReport struct {
	Ward    string              `json:"ward"`
	Graph   string              `json:"graph"`
	GraphID string              `json:"graph_id"`
	Workers []ward.WorkerStatus `json:"workers"`
	Beds    []ward.BedStatus    `json:"beds"`
}

func statusCommand() *cobra.Command {
	var f natsFlags
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "status",
		Short:   "Show a ward's graph, workers and beds",
		Long:    "Show a ward's graph, workers and beds. A bed is shown as of its latest checkpoint, up to 10 s ago.",
		Example: "  pulsegraph status\n  pulsegraph status --ward icu --json",
		Args:    arguments(0, 0),
	}
	cmd.RunE = f.connected(func(cmd *cobra.Command, log ward.Log, _ []string) error {
		ctx := cmd.Context()
		d, err := ward.Deployed(ctx, log)
		if err != nil {
			return err
		}
		workers, err1 := ward.Workers(ctx, log)
		ids, err2 := ward.Beds(ctx, log)
		if err := cmp.Or(err1, err2); err != nil {
			return err
		}
		r := wardReport{f.client.Ward, d.Name, d.ID(), workers, make([]ward.BedStatus, len(ids))}
		for i, id := range ids {
			if r.Beds[i], err = ward.Bed(ctx, log, id); err != nil {
				return fmt.Errorf("bed %s: %w", id, err)
			}
		}
		if asJSON {
			return json.NewEncoder(os.Stdout).Encode(r)
		}
		return terminal.Table(r.print)
	})
	f.add(cmd)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print it as JSON")
	return cmd
}

func (r *wardReport) print(w io.Writer) {
	fmt.Fprintf(w, "ward %s runs %s (%s)\n\nWORKER\tBEDS\n", r.Ward, terminal.Printable(r.Graph), r.GraphID)
	for _, worker := range r.Workers {
		fmt.Fprintf(w, "%s\t%d\t%s\n", terminal.Printable(worker.Name), worker.Beds, terminal.Printable(worker.Refusal))
	}
	if len(r.Workers) == 0 {
		fmt.Fprintln(w, "none: no pulsegraph serve is running")
	}
	fmt.Fprintln(w, "\nBED\tWORKER\tLAST FRAME\tINPUTS\tGRAPH\tSETTINGS")
	for _, bed := range r.Beds {
		var inputs, settings []string
		for _, in := range bed.Inputs {
			inputs = append(inputs, fmt.Sprintf("%s %g Hz %s", in.Name, in.Rate, in.State))
		}
		for _, name := range slices.Sorted(maps.Keys(bed.Settings)) {
			settings = append(settings, fmt.Sprintf("%s=%.20s", name, bed.Settings[name]))
		}
		heard := "none kept"
		if !bed.Heard.IsZero() {
			heard = max(0, time.Since(bed.Heard)).Round(time.Second).String() + " ago"
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\t%s\n", bed.ID, cmp.Or(bed.Owner, "idle"), heard, strings.Join(inputs, ", "), bed.Graph, terminal.Printable(strings.Join(settings, " ")))
	}
}
