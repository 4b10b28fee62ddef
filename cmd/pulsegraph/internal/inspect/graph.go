package inspect

import (
	"fmt"
	"io"
	"math"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/terminal"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/script"
)

// DescribeGraph lists a program's ports and params, with the delays of the outputs that run has bound.
func DescribeGraph(w io.Writer, p *script.Program, run *engine.Run) {
	timing := func(port engine.Port) string {
		info := run.Port(port)
		opening := ""
		if seconds := run.Opening(port); seconds > 0 {
			opening = fmt.Sprintf(", and the first %.3g s come together", seconds)
		}
		switch {
		case info.Status == engine.Absent:
			return ""
		case math.IsInf(info.Delay, 1):
			return "\twaits for the whole recording"
		case info.Format.Rate > 0:
			return fmt.Sprintf("\tdelay %.3f s, %g Hz%s", info.Delay, info.Format.Rate, opening)
		}
		return fmt.Sprintf("\tdelay %.3f s%s", info.Delay, opening)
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
	for _, at := range pointsOf(p.Graph)[len(p.Graph.Inputs()):] {
		kind := "node"
		if at.further {
			kind = ""
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\t--probe %s\n", kind, at.node, at.typ, at.place, at.name)
	}
	for _, out := range p.Graph.Outputs() {
		fmt.Fprintf(w, "output\t%s\t%s%s\n", out.Name, out.Type, timing(out.Port))
	}
	for _, param := range p.Params {
		fmt.Fprintf(w, "param\t%s\t%s\t%s\n", terminal.Printable(param.Name), terminal.Printable(param.Default), terminal.Printable(param.Help))
	}
	if err := p.Graph.CheckLive(); err != nil {
		fmt.Fprintf(w, "\nFor files only: %v\n", err)
	}
}

// DrawGraph writes a graph in Graphviz's DOT language.
func DrawGraph(w io.Writer, g *engine.Graph) {
	fmt.Fprintln(w, "digraph {\n  rankdir=LR\n  node [shape=box]")
	for _, in := range g.Inputs() {
		fmt.Fprintf(w, "  p%d [label=%q, shape=ellipse]\n", in.Port, in.Name)
	}
	for _, s := range g.Steps() {
		fmt.Fprintf(w, "  p%d [label=%q]\n", s.Port, s.Spec.Name)
		for i, from := range s.From {
			from = boxOf(g, from)
			if from >= 0 && i == 0 {
				fmt.Fprintf(w, "  p%d -> p%d\n", from, s.Port)
			} else if from >= 0 {
				fmt.Fprintf(w, "  p%d -> p%d [label=%q]\n", from, s.Port, s.Spec.Inputs[i].Name)
			}
		}
	}
	for i, out := range g.Outputs() {
		fmt.Fprintf(w, "  o%d [label=%q, shape=ellipse, style=bold]\n  p%d -> o%d\n", i, out.Name, boxOf(g, out.Port), i)
	}
	fmt.Fprintln(w, "}")
}

// boxOf returns the port that names the box of a node with several.
func boxOf(g *engine.Graph, port engine.Port) engine.Port {
	if step := g.Source(port); step != nil {
		return step.Port
	}
	return port
}
