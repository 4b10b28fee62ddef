package inspect

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	everyPort   = "all"
	probePrefix = "probe_"
	longestStem = 58 // bytes of an output's name, which leaves room for a number within the engine's 64
)

// point is a port that can be probed.
type point struct {
	name    string // such as ecg, threshold#2 or split.high
	node    string // the name of its node; empty for an input
	place   string
	typ     engine.Type
	port    engine.Port
	further bool // it is not its node's first output
}

// pointsOf names every port of g, the inputs first. A node is numbered when its name alone would not tell.
func pointsOf(g *engine.Graph) []point {
	var points []point
	uses := map[string]int{everyPort: 1}
	for _, in := range g.Inputs() {
		points = append(points, point{name: in.Name, place: in.Place, typ: in.Type, port: in.Port})
		uses[in.Name]++
	}
	for _, s := range g.Steps() {
		uses[s.Spec.Name]++
	}
	seen := map[string]int{}
	for _, s := range g.Steps() {
		node := s.Spec.Name
		seen[node]++
		name := node
		if uses[node] > 1 {
			name = fmt.Sprintf("%s#%d", node, seen[node])
		}
		points = append(points, point{name, node, s.Place, s.Spec.Output, s.Port, false})
		for i, out := range s.Spec.Further {
			points = append(points, point{name + "." + out.Name, node, s.Place, out.Type, s.Port + 1 + engine.Port(i), true})
		}
	}
	return points
}

// Probe adds an output to g for each port that is asked for, and tells note its name. Bands go
// through the node reconstruct of r.
func Probe(g *engine.Graph, r *engine.Registry, asked []string, note func(message string)) error {
	points := pointsOf(g)
	probed := map[engine.Port]bool{}
	for _, what := range asked {
		found, err := find(g, points, what)
		if err != nil {
			return fmt.Errorf("--probe: %w", err)
		}
		for _, p := range found {
			if probed[p.port] {
				continue
			}
			probed[p.port] = true
			if err := p.addOutput(g, r, note); err != nil {
				return fmt.Errorf("--probe %s: %w", p.name, err)
			}
		}
	}
	return nil
}

func find(g *engine.Graph, points []point, what string) ([]point, error) {
	if what == everyPort {
		return slices.DeleteFunc(slices.Clone(points), func(p point) bool {
			return slices.ContainsFunc(g.Outputs(), func(out engine.Output) bool { return out.Port == p.port })
		}), nil
	}
	if strings.Contains(what, ":") {
		return lastOnLine(points, what)
	}
	node, _, _ := strings.Cut(what, ".")
	var names, namesakes []string
	for _, p := range points {
		if p.name == what {
			return []point{p}, nil
		}
		names = append(names, p.name)
		if p.node == node && strings.Contains(p.name, "#") {
			namesakes = append(namesakes, fmt.Sprintf("%s (%s)", p.name, p.place))
		}
	}
	if len(namesakes) > 0 {
		return nil, fmt.Errorf("the graph has more than one %s; choose from %s", node, strings.Join(namesakes, ", "))
	}
	return nil, engine.Unknown("node or input", what, names)
}

// lastOnLine finds the last node at a place, or else the input there. A folder may come before the place.
func lastOnLine(points []point, place string) ([]point, error) {
	var places []string
	for _, p := range slices.Backward(points) {
		if !p.further && strings.HasSuffix("/"+filepath.ToSlash(place), "/"+p.place) {
			return []point{p}, nil
		}
		if !slices.Contains(places, p.place) {
			places = append(places, p.place)
		}
	}
	slices.Reverse(places)
	return nil, fmt.Errorf("there is no node at %s; choose from %s", place, strings.Join(places, ", "))
}

func (p point) addOutput(g *engine.Graph, r *engine.Registry, note func(string)) error {
	port := p.port
	remark := ""
	switch p.typ {
	case engine.TypeEvents:
		remark = "; its events go to --events"
	case engine.TypeBands:
		remark = "; its bands go through reconstruct"
		spec, err := r.Find(engine.KindNode, "reconstruct")
		if err != nil {
			return err
		}
		port, err = g.AddNode(r, spec, map[string]any{spec.Inputs[0].Name: port}, "--probe "+p.name)
		if err != nil {
			return err
		}
	}
	name := freeName(g, probePrefix+strings.NewReplacer("#", "_", ".", "_").Replace(p.name))
	if err := g.AddOutput(name, port); err != nil {
		return err
	}
	note(fmt.Sprintf("%s: %s is the output %s%s", p.place, p.name, name, remark))
	return nil
}

// freeName returns stem, with a number after it if an output has that name already.
func freeName(g *engine.Graph, stem string) string {
	stem = stem[:min(len(stem), longestStem)]
	name := stem
	for n := 2; slices.ContainsFunc(g.Outputs(), func(out engine.Output) bool { return out.Name == name }); n++ {
		name = fmt.Sprintf("%s_%d", stem, n)
	}
	return name
}
