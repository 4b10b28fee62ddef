package engine

import (
	"maps"
	"slices"
)

// Adopt takes over the nodes of another run that do the same work as nodes of r: the same spec and
// arguments, behind the same nodes and inputs. A Retunable node may have other arguments.
// Both runs must have been fed up to the same samples.
// So a graph that replaces another keeps all that the unchanged nodes have learnt, however long
// ago. It returns, for each port of old, the port of r that goes on from it, or -1. Afterwards old
// can only be closed.
func (r *Run) Adopt(old *Run) []Port {
	successors := slices.Repeat([]Port{noPort}, len(old.ports))
	canSucceed := func(from, to Port) bool {
		return successors[from] == noPort && old.ports[from].abreast(&r.ports[to])
	}
	for _, in := range r.graph.inputs {
		for _, was := range old.graph.inputs {
			if was.Name == in.Name && canSucceed(was.Port, in.Port) {
				successors[was.Port] = in.Port
			}
		}
	}
	for i := range r.nodes {
		n := &r.nodes[i]
		for j := range old.nodes {
			was := &old.nodes[j]
			if canSucceed(was.Port, n.Port) && sameInputs(was.From, n.From, successors) && sameWork(was.Step, n.Step) && was.abreast(n) {
				for k := range n.outs {
					successors[was.Port+Port(k)] = n.Port + Port(k)
				}
				n.takeOver(was)
				break
			}
		}
	}
	return successors
}

// abreast reports whether two ports carry streams of one format that have come equally far.
func (p *port) abreast(other *port) bool {
	if p.typ != other.typ || p.frame.Status != other.frame.Status {
		return false
	}
	if p.format.Rate != other.format.Rate || p.format.Start != other.format.Start {
		return false
	}
	return p.typ == TypeEvents || p.frame.Through == other.frame.Through
}

func (n *instance) abreast(other *instance) bool {
	for i := range n.outs {
		if !n.outs[i].abreast(&other.outs[i]) {
			return false
		}
	}
	return true
}

func sameInputs(old, present, successors []Port) bool {
	return slices.EqualFunc(old, present, func(was, is Port) bool {
		if was == noPort || is == noPort {
			return was == is
		}
		return successors[was] == is
	})
}

func sameWork(a, b *Step) bool {
	return sameSpec(a.Spec, b.Spec) && (a.Spec.Retunable || maps.EqualFunc(a.Args, b.Args, sameArgument))
}

func sameArgument(a, b any) bool {
	first, isMethod := a.(*Spec)
	second, alsoMethod := b.(*Spec)
	if isMethod && alsoMethod {
		return sameSpec(first, second)
	}
	if list, isList := a.([]float64); isList {
		other, _ := b.([]float64)
		return slices.Equal(list, other)
	}
	return a == b
}

func sameSpec(a, b *Spec) bool {
	return a == b || a.Fingerprint != nil && b.Fingerprint != nil && a.Fingerprint() == b.Fingerprint()
}

// takeOver swaps progress with the instance that did the same work in another run.
func (n *instance) takeOver(old *instance) {
	n.progress, old.progress = old.progress, n.progress
	for i := range n.outs {
		n.outs[i].frame.Through = old.outs[i].frame.Through
	}
	madeAnew := n.Spec != old.Spec || n.Spec.Retunable
	for name := range n.Args {
		madeAnew = madeAnew || n.Args.Method(name) != old.Args.Method(name)
	}
	if n.node != nil && madeAnew {
		n.rebuild()
	}
}

// rebuild moves the node's state into one built from the present spec, so that it has the present
// arguments and its errors name the lines of the present script. If that fails the node stays.
func (n *instance) rebuild() {
	inherited := n.node
	saved, err := SaveState(nil, inherited, n.Spec.Version)
	if err != nil {
		return
	}
	if _, err := n.build(n.formats, n.mark); err != nil {
		return
	}
	if LoadState(saved, n.node, n.Spec.Version) != nil {
		n.stop()
		n.node = inherited
		return
	}
	release(inherited)
}
