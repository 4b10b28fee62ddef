package main

import (
	"fmt"
	"io"
	"math"
	"os"
	"text/tabwriter"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/spf13/cobra"
)

func checkCommand() *cobra.Command {
	var f graphFlags
	var rate hertz
	var dot bool
	cmd := &cobra.Command{
		Use:     "check GRAPH",
		Short:   "Validate a graph, and list its ports, params and delays",
		Example: "  pulsegraph check chain.lua --rate 360\n  pulsegraph check ecg --dot | dot -Tsvg > ecg.svg",
		Args:    arguments(1, 1),
		RunE: func(_ *cobra.Command, args []string) error {
			program, stop, err := f.load(args[0])
			if err != nil {
				return err
			}
			defer stop()
			run := program.Graph.Start(engine.Options{Warn: func(message string) { note("warning: %s", message) }})
			defer run.Close()
			for i := range program.Graph.Inputs() {
				if rate == 0 {
					break
				}
				if err := run.Bind(i, engine.Format{Rate: float64(rate)}); err != nil {
					return err
				}
			}
			return table(func(w io.Writer) {
				if dot {
					drawGraph(w, program.Graph)
				} else {
					describeGraph(w, program, run)
				}
			})
		},
	}
	f.add(cmd)
	cmd.Flags().Var(&rate, "rate", "bind every input at this rate, to check its limits and print the delays")
	cmd.Flags().BoolVar(&dot, "dot", false, "draw the graph, in Graphviz's DOT language")
	return cmd
}

// table prints tab-separated text to standard output, in aligned columns.
func table(write func(w io.Writer)) error {
	w := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	write(w)
	return w.Flush()
}

func describeGraph(w io.Writer, p *script.Program, run *engine.Run) {
	timing := func(port engine.Port) string {
		info := run.Port(port)
		switch {
		case info.Status == engine.Absent:
			return ""
		case math.IsInf(info.Delay, 1):
			return "\twaits for the whole recording"
		case info.Format.Rate > 0:
			return fmt.Sprintf("\tdelay %.3f s, %g Hz", info.Delay, info.Format.Rate)
		}
		return fmt.Sprintf("\tdelay %.3f s", info.Delay)
	}
	for _, in := range p.Graph.Inputs() {
		remark := ""
		if in.Optional {
			remark = "\toptional"
		} else if in.Source != nil {
			remark = "\tfrom " + in.Source.Name
		}
		fmt.Fprintf(w, "input\t%s\t%s%s\n", in.Name, in.Type, remark)
	}
	for _, s := range p.Graph.Steps() {
		fmt.Fprintf(w, "node\t%s\t%s\t%s\n", s.Spec.Name, s.Spec.Output, s.Place)
	}
	for _, out := range p.Graph.Outputs() {
		fmt.Fprintf(w, "output\t%s\t%s%s\n", out.Name, out.Type, timing(out.Port))
	}
	for _, param := range p.Params {
		fmt.Fprintf(w, "param\t%s\t%s\t%s\n", printable(param.Name), printable(param.Default), printable(param.Help))
	}
	if err := p.Graph.CheckLive(); err != nil {
		fmt.Fprintf(w, "\nFor files only: %v\n", err)
	}
}

func drawGraph(w io.Writer, g *engine.Graph) {
	fmt.Fprintln(w, "digraph {\n  rankdir=LR\n  node [shape=box]")
	for _, in := range g.Inputs() {
		fmt.Fprintf(w, "  p%d [label=%q, shape=ellipse]\n", in.Port, in.Name)
	}
	for _, s := range g.Steps() {
		fmt.Fprintf(w, "  p%d [label=%q]\n", s.Port, s.Spec.Name)
		for i, from := range s.From {
			if from >= 0 && i == 0 {
				fmt.Fprintf(w, "  p%d -> p%d\n", from, s.Port)
			} else if from >= 0 {
				fmt.Fprintf(w, "  p%d -> p%d [label=%q]\n", from, s.Port, s.Spec.Inputs[i].Name)
			}
		}
	}
	for i, out := range g.Outputs() {
		fmt.Fprintf(w, "  o%d [label=%q, shape=ellipse, style=bold]\n  p%d -> o%d\n", i, out.Name, out.Port, i)
	}
	fmt.Fprintln(w, "}")
}
