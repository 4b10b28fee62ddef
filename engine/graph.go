package engine

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
)

// maxPorts limits the inputs and nodes of a graph, and separately its outputs.
const maxPorts = 1000

// Port names an input of a graph or the output of one of its nodes.
type Port int

// noPort stands where there is none, as for an optional input that is not wired.
const noPort Port = -1

// Graph is a compiled chain of nodes: checked, and not yet bound to any rate. The zero value is
// empty and ready. Once built, one graph serves any number of runs on any goroutines.
type Graph struct {
	inputs  []Input
	steps   []Step
	outputs []Output
	ports   []portDecl
	digest  [sha256.Size]byte
}

type portDecl struct {
	typ    Type
	origin string     // what feeds it, for messages
	fields []FieldDoc // of its events, when known
}

// Input is where data enters a graph.
type Input struct {
	Name     string
	Type     Type // a signal or events
	Optional bool
	Source   *Spec  // the driver that the graph names for it, if any
	Args     Args   // the driver's arguments
	Place    string // where it was declared, such as "chain.lua:1"
	Port     Port   // set by Graph.AddInput
}

// Step is one use of a node in a graph.
type Step struct {
	Spec  *Spec
	Args  Args
	From  []Port // one for each of Spec.Inputs; -1 for an optional one that is not wired
	Place string
	Port  Port // of its first output; those of Spec.Further follow it

	wired []int // the inputs that the runner fills in; the frames of the others stay empty and Absent
}

// Output is where data leaves a graph.
type Output struct {
	Name string
	Type Type
	Port Port
}

// Inputs returns the graph's inputs. The caller must not change them.
func (g *Graph) Inputs() []Input { return g.inputs }

// InputNames returns the names of the graph's inputs, in their order.
func (g *Graph) InputNames() []string {
	names := make([]string, len(g.inputs))
	for i, in := range g.inputs {
		names[i] = in.Name
	}
	return names
}

// Steps returns the graph's nodes in the order they run. The caller must not change them.
func (g *Graph) Steps() []Step { return g.steps }

// Outputs returns the graph's outputs. The caller must not change them.
func (g *Graph) Outputs() []Output { return g.outputs }

// AddInput declares an input.
func (g *Graph) AddInput(in Input) (Port, error) {
	if err := checkName(in.Name); err != nil {
		return 0, err
	}
	if in.Type != TypeSignal && in.Type != TypeEvents {
		return 0, Unknown("input type", string(in.Type), []string{"signal", "events"})
	}
	if slices.ContainsFunc(g.inputs, func(o Input) bool { return o.Name == in.Name }) {
		return 0, fmt.Errorf("there is an input %q already; keep it in a variable and use that twice", in.Name)
	}
	port, err := g.addPorts(portDecl{typ: in.Type, origin: "input " + in.Name})
	if err != nil {
		return 0, err
	}
	in.Port = port
	g.inputs = append(g.inputs, in)
	g.Mix(fmt.Sprintf("input %s %s %t", in.Name, in.Type, in.Optional))
	return in.Port, nil
}

// AddNode adds a node and returns its first output. given holds its parameters and, as Ports under their
// names, its inputs. Methods are looked up in r. place, such as "chain.lua:4", goes into the errors
// of later runs; the error returned here names only the node.
func (g *Graph) AddNode(r *Registry, spec *Spec, given map[string]any, place string) (Port, error) {
	step, err := g.compile(r, spec, given)
	if err == nil {
		step.Port, err = g.addOutlets(spec)
	}
	if err != nil {
		return 0, fmt.Errorf("%s: %w", spec.Name, err)
	}
	step.Place = place
	g.steps = append(g.steps, step)
	// Only what was given is hashed, so a parameter added by a later release keeps the hash.
	g.Mix("node " + spec.Name)
	for _, name := range slices.Sorted(maps.Keys(given)) {
		g.Mix(name + "=" + describe(given[name]))
	}
	return step.Port, nil
}

// addOutlets adds a port for each of a node's outputs, and returns the first.
func (g *Graph) addOutlets(spec *Spec) (Port, error) {
	ports := []portDecl{{spec.Output, spec.Name, spec.Fields}}
	for _, out := range spec.Further {
		ports = append(ports, portDecl{out.Type, fmt.Sprintf("the output %s of %s", out.Name, spec.Name), out.Fields})
	}
	return g.addPorts(ports...)
}

func (g *Graph) compile(r *Registry, spec *Spec, given map[string]any) (Step, error) {
	step := Step{Spec: spec}
	params := maps.Clone(given)
	var wired []string
	for _, in := range spec.Inputs {
		if _, ok := params[in.Name]; ok {
			wired = append(wired, in.Name)
			delete(params, in.Name)
		}
	}
	for name, v := range params {
		if _, isPort := v.(Port); isPort {
			params[name] = portValue{}
		}
	}
	args, err := r.args(spec, params, wired)
	if err != nil {
		return step, err
	}
	step.Args = args
	for i, in := range spec.Inputs {
		port, err := g.portFor(in, given)
		if err != nil {
			return step, err
		}
		if port != noPort || in.Paired || i == 0 {
			step.wired = append(step.wired, i)
		}
		step.From = append(step.From, port)
	}
	return step, nil
}

// portFor returns the port that was given for one of a node's inputs.
func (g *Graph) portFor(in Inlet, given map[string]any) (Port, error) {
	v, ok := given[in.Name]
	port, isPort := v.(Port)
	switch {
	case !ok && in.Optional:
		return noPort, nil
	case !ok:
		return noPort, fmt.Errorf("the input %s is missing; add %s = a port that carries %s", in.Name, in.Name, in.Type)
	case !isPort || port < 0 || int(port) >= len(g.ports):
		return noPort, fmt.Errorf("%s must be a port that carries %s, not %s; it takes %s", in.Name, in.Type, describe(v), cmp.Or(in.Help, "a node's result"))
	}
	return port, g.ports[port].fits(in)
}

// portValue stands for a port that was given where a parameter belongs.
type portValue struct{}

func (portValue) String() string { return "a port" }

func (p *portDecl) fits(in Inlet) error {
	if p.typ != in.Type {
		cure := "wire in a port that carries " + string(in.Type)
		switch {
		case p.typ == TypeBands:
			cure = "put :reconstruct() between them"
		case in.Type == TypeBands && p.typ == TypeSignal:
			cure = "put :dwt(), :swt() or :emd() between them"
		}
		return fmt.Errorf("its input %s takes %s, but %s gives %s; %s", in.Name, in.Type, p.origin, p.typ, cure)
	}
	for _, need := range in.Needs {
		if p.fields != nil && !slices.ContainsFunc(p.fields, func(f FieldDoc) bool { return f.Name == need }) {
			return fmt.Errorf("its input %s takes events with the field %s, which those of %s lack; wire in %s",
				in.Name, need, p.origin, in.Help)
		}
	}
	return nil
}

// AddOutput gives a port a name under which its data leaves the graph.
func (g *Graph) AddOutput(name string, port Port) error {
	if err := checkName(name); err != nil {
		return err
	}
	switch {
	case port < 0 || int(port) >= len(g.ports):
		return errors.New("that port is not of this graph")
	case len(g.outputs) == maxPorts:
		return fmt.Errorf("a graph has at most %d outputs", maxPorts)
	case g.ports[port].typ == TypeBands:
		return fmt.Errorf("%s gives bands, and an output is a signal or events; add :reconstruct()", g.ports[port].origin)
	case slices.ContainsFunc(g.outputs, func(o Output) bool { return o.Name == name }):
		return fmt.Errorf("there is an output %q already; choose another name", name)
	}
	g.outputs = append(g.outputs, Output{name, g.ports[port].typ, port})
	g.Mix(fmt.Sprintf("output %s %d", name, port))
	return nil
}

// addPorts returns the first of them.
func (g *Graph) addPorts(ports ...portDecl) (Port, error) {
	if len(g.ports)+len(ports) > maxPorts {
		return 0, fmt.Errorf("a graph has at most %d inputs and nodes", maxPorts)
	}
	g.ports = append(g.ports, ports...)
	return Port(len(g.ports) - len(ports)), nil
}

// Type returns what a port of the graph carries.
func (g *Graph) Type(port Port) Type { return g.ports[port].typ }

// Source returns the step that feeds a port, or nil for an input. The caller must not change it.
func (g *Graph) Source(port Port) *Step {
	for i := range g.steps {
		if s := &g.steps[i]; port >= s.Port && int(port-s.Port) <= len(s.Spec.Further) {
			return s
		}
	}
	return nil
}

// Mix adds text that decides the graph's behaviour, such as a script's source, to its hash.
func (g *Graph) Mix(text string) {
	g.digest = sha256.Sum256(append(g.digest[:], text...))
}

// Hash names the graph by its nodes, wiring, given parameters and scripts.
func (g *Graph) Hash() string {
	return hex.EncodeToString(g.digest[:16])
}

// CheckLive returns an error when a node needs the whole recording, and so cannot run on a stream.
func (g *Graph) CheckLive() error {
	for i := range g.steps {
		s := &g.steps[i]
		if s.Spec.Traits.NeedsWhole {
			return s.locate(errors.New("it needs the whole recording, so it cannot run live; use it on a file"))
		}
		for _, p := range s.Spec.Params {
			if p.Type == ParamWindow && math.IsInf(s.Args.Float(p.Name), 1) {
				return s.locate(fmt.Errorf(`%s = "all" holds the whole recording, so it cannot run live; give it in seconds`, p.Name))
			}
		}
	}
	return nil
}

// requires reports whether the node cannot run without one of its inputs.
func (s *Step) requires(input int) bool {
	in := &s.Spec.Inputs[input]
	return !in.Optional || in.Awaited && s.From[input] != noPort
}

// queueCount returns how many inputs there are up to the last wired one.
func (s *Step) queueCount() int { return s.wired[len(s.wired)-1] + 1 }

// locate puts the step's place and name before an error.
func (s *Step) locate(err error) error {
	if s.Place == "" {
		return fmt.Errorf("%s: %w", s.Spec.Name, err)
	}
	return fmt.Errorf("%s: %s: %w", s.Place, s.Spec.Name, err)
}

// origin returns the name of the input that a port comes from by each step's first input, if there is one.
func (g *Graph) origin(port Port) string {
	for _, s := range slices.Backward(g.steps) {
		if port >= s.Port && port <= s.Port+Port(len(s.Spec.Further)) {
			port = s.From[0]
		}
	}
	for _, in := range g.inputs {
		if in.Port == port {
			return in.Name
		}
	}
	return ""
}
