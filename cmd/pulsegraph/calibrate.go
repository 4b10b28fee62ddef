package main

import (
	"fmt"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/pulsegraph/pulsegraph/engine/ward/subject"
	"github.com/pulsegraph/pulsegraph/nodes/bp"
	"github.com/spf13/cobra"
)

func calibrateCommand() *cobra.Command {
	var f natsFlags
	var systolic, diastolic float64
	cmd := &cobra.Command{
		Use:     "calibrate --bed ID --systolic MMHG --diastolic MMHG",
		Short:   "Send a bed a cuff reading",
		Long:    "Send a bed a cuff reading, on its input cuff. It holds until the next one, or until the bed's stream ends.",
		Example: "  pulsegraph bp calibrate --bed 4 --systolic 124 --diastolic 78",
		Args:    arguments(0, 0),
	}
	cmd.RunE = f.connected(func(cmd *cobra.Command, log ward.Log, _ []string) error {
		if !(bp.Pressure{Systolic: systolic, Diastolic: diastolic}).Plausible() {
			return usagef("%g/%g is no cuff reading; give mmHg, with the systolic at least 5 above the diastolic", systolic, diastolic)
		}
		d, err := ward.Deployed(cmd.Context(), log)
		if err != nil {
			return err
		}
		if !slices.ContainsFunc(d.Inputs, func(in ward.Vertex) bool { return in.Name == "cuff" }) {
			return fmt.Errorf("%s has no input cuff; deploy a graph that has one, such as ward", d.Name)
		}
		reading := ward.Frame{Events: []engine.Event{{Fields: []engine.Field{engine.Number("systolic", systolic), engine.Number("diastolic", diastolic)}}}}
		return f.tell(cmd.Context(), log, fmt.Sprintf("the reading %g/%g", systolic, diastolic), func() error {
			_, err := log.Append(cmd.Context(), subject.Input(f.bed, "cuff"), reading.Append(nil), ward.Guard{})
			return err
		})
	})
	f.add(cmd)
	f.addBed(cmd)
	cmd.Flags().Float64Var(&systolic, "systolic", 0, "the upper pressure, in `MMHG`")
	cmd.Flags().Float64Var(&diastolic, "diastolic", 0, "the lower pressure, in `MMHG`")
	cobra.CheckErr(cmd.MarkFlagRequired("systolic"))
	cobra.CheckErr(cmd.MarkFlagRequired("diastolic"))
	return cmd
}
