package engine

import (
	"maps"
	"slices"
)

// Adopt takes over the nodes of another run that do the same work as nodes of r: the same spec and
// arguments, behind the same nodes and inputs. Both runs must have been fed up to the same samples.
// So a graph that replaces another keeps all that the unchanged nodes have learnt, however long
// ago. It returns, for each port of old, the port of r that goes on from it, or -1. Afterwards old
// can only be closed.
func (r *Run) Adopt(old *Run) []Port {
	heirs := slices.Repeat([]Port{-1}, len(old.ports))
	level := func(from, to Port) bool {
		a, b := &old.ports[from], &r.ports[to]
		return heirs[from] < 0 && a.typ == b.typ && a.frame.Status == b.frame.Status &&
			a.format.Rate == b.format.Rate && a.format.Start == b.format.Start && (a.typ == TypeEvents || a.frame.Through == b.frame.Through)
	}
	for _, in := range r.graph.inputs {
		for _, was := range old.graph.inputs {
			if was.Name == in.Name && level(was.Port, in.Port) {
				heirs[was.Port] = in.Port
			}
		}
	}
	for i := range r.nodes {
		n := &r.nodes[i]
		for j := range old.nodes {
			o := &old.nodes[j]
			if o.Spec == n.Spec && maps.Equal(o.Args, n.Args) && level(o.Port, n.Port) &&
				slices.EqualFunc(o.From, n.From, func(was, is Port) bool { return was < 0 && is < 0 || was >= 0 && is >= 0 && heirs[was] == is }) {
				heirs[o.Port] = n.Port
				n.progress, o.progress = o.progress, n.progress
				n.out.frame.Through = o.out.frame.Through
				break
			}
		}
	}
	return heirs
}
