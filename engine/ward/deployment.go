package ward

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"testing/fstest"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/engine/ward/subject"
)

const deploymentVersion = 1

// Deployment is a graph as a ward stores it: its source, and an outline for readers that do not
// compile it, such as monitors.
type Deployment struct {
	Version  int               `json:"version"`
	Name     string            `json:"name"` // the main script among Files
	Files    map[string]string `json:"files"`
	Settings map[string]string `json:"settings,omitempty"`

	Inputs  []Vertex `json:"inputs"`
	Nodes   []Vertex `json:"nodes"`
	Outputs []Vertex `json:"outputs"`
}

// Vertex is an input, a node or an output in a Deployment's outline.
type Vertex struct {
	Name string        `json:"name"`
	Type engine.Type   `json:"type"`
	Port engine.Port   `json:"port"`           // that it feeds; for an output, that it takes
	From []engine.Port `json:"from,omitempty"` // a node's inputs
}

// NewDeployment describes a program that was loaded with these settings. It refuses one that
// cannot run on a ward.
func NewDeployment(p *script.Program, settings map[string]string) (*Deployment, error) {
	d := &Deployment{Version: deploymentVersion, Name: p.Name, Files: p.Files, Settings: settings}
	for _, in := range p.Graph.Inputs() {
		if in.Source != nil {
			return nil, fmt.Errorf(`%s: %s: a ward's inputs come from its sensors; write input(%q) here, and send the samples with pulsegraph publish`,
				in.Place, in.Source.Name, in.Name)
		}
		d.Inputs = append(d.Inputs, Vertex{Name: in.Name, Type: in.Type, Port: in.Port})
	}
	for _, s := range p.Graph.Steps() {
		from := slices.DeleteFunc(slices.Clone(s.From), func(p engine.Port) bool { return p < 0 })
		for i := range from {
			from[i] = vertexPort(p.Graph, from[i])
		}
		d.Nodes = append(d.Nodes, Vertex{s.Spec.Name, s.Spec.Output, s.Port, from})
	}
	for _, out := range p.Graph.Outputs() {
		d.Outputs = append(d.Outputs, Vertex{Name: out.Name, Type: out.Type, Port: vertexPort(p.Graph, out.Port)})
	}
	return d, p.Graph.CheckLive()
}

// vertexPort returns the first port of the input or node that feeds a port, which stands for all.
func vertexPort(g *engine.Graph, port engine.Port) engine.Port {
	if step := g.Source(port); step != nil {
		return step.Port
	}
	return port
}

// ID names a deployment by its source and settings.
func (d *Deployment) ID() string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %q %q", d.Name, d.Files, d.Settings))
	return hex.EncodeToString(sum[:8])
}

// Load compiles the deployment, with a bed's own settings over the ward's.
func (d *Deployment) Load(r *engine.Registry, library fs.FS, own map[string]string) (*script.Program, error) {
	files := fstest.MapFS{}
	for name, source := range d.Files {
		files[name] = &fstest.MapFile{Data: []byte(source)}
	}
	settings := map[string]string{}
	maps.Copy(settings, d.Settings)
	maps.Copy(settings, own)
	p, err := script.Load(d.Name, d.Files[d.Name], script.Options{Registry: r, Library: library, Files: files, Settings: settings})
	if err != nil {
		return nil, err
	}
	return p, p.Graph.CheckLive()
}

// choice is the content of graph.current.
type choice struct {
	ID     string `json:"id"`
	Served string `json:"served"` // the latest deployment that a worker was started with
}

// Deploy makes d the ward's graph. Each bed switches to it at a logged position.
func Deploy(ctx context.Context, log Log, d *Deployment) error {
	return choose(ctx, log, d, func(c *choice) { c.ID = d.ID() })
}

// offer deploys the graph that a worker was started with, unless a worker was last started with
// the same one: neither a restart nor an upgrade must undo a later Deploy.
func offer(ctx context.Context, log Log, d *Deployment, library fs.FS) error {
	var before choice
	if _, err := get(ctx, log, subject.CurrentGraph, &before); err != nil {
		return err
	}
	served, err := deployment(ctx, log, before.Served)
	if err != nil && !errors.Is(err, errNoGraph) {
		return err
	}
	upgraded := err == nil && d.isBuiltIn(library) && served.Name == d.Name && maps.Equal(served.Settings, d.Settings)
	return choose(ctx, log, d, func(c *choice) {
		deployedSince := c.ID != c.Served
		if c.Served != d.ID() && !(upgraded && deployedSince) {
			c.ID = d.ID()
		}
		c.Served = d.ID()
	})
}

// isBuiltIn reports whether d is a graph of the library, whose text each release may change.
func (d *Deployment) isBuiltIn(library fs.FS) bool {
	if library == nil {
		return false
	}
	source, err := fs.ReadFile(library, d.Name)
	return err == nil && string(source) == d.Files[d.Name]
}

func choose(ctx context.Context, log Log, d *Deployment, change func(*choice)) error {
	if err := put(ctx, log, subject.Deployment(d.ID()), d, Guard{}); err != nil {
		return err
	}
	for {
		var c choice
		seq, err := get(ctx, log, subject.CurrentGraph, &c)
		if err != nil {
			return err
		}
		change(&c)
		if err := put(ctx, log, subject.CurrentGraph, c, Guard{subject.CurrentGraph, seq}); !errors.Is(err, ErrConflict) {
			return err
		}
	}
}

// Deployed returns the ward's graph.
func Deployed(ctx context.Context, log Log) (*Deployment, error) {
	var c choice
	if _, err := get(ctx, log, subject.CurrentGraph, &c); err != nil {
		return nil, err
	}
	return deployment(ctx, log, c.ID)
}

func deployment(ctx context.Context, log Log, id string) (*Deployment, error) {
	d := new(Deployment)
	if CheckID("a deployment", id) == nil {
		if _, err := get(ctx, log, subject.Deployment(id), d); err != nil {
			return nil, err
		}
	}
	if d.Version == 0 {
		return nil, errNoGraph
	}
	if err := engine.CheckVersion("the deployed graph", d.Version, deploymentVersion); err != nil {
		return nil, err
	}
	return d, nil
}

// errNoGraph is a deployment that the log does not hold.
var errNoGraph = errors.New("the ward has no such graph; start pulsegraph serve on it first")
