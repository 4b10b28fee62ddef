package ward

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"sync"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/script"
)

// maxCompiled limits the graphs that a worker keeps compiled: one for each set of settings.
const maxCompiled = 256

// compiler loads deployments, once for all the beds that share settings.
type compiler struct {
	log      Log
	registry *engine.Registry
	library  fs.FS

	mutex    sync.Mutex
	compiled map[string]*script.Program
}

// graph returns a deployment's graph. Settings that it has no param for are passed over, since they
// were made for another graph. misfit is why the others could not be applied, if they could not.
func (c *compiler) graph(ctx context.Context, id string, own map[string]string) (g *engine.Graph, misfit, err error) {
	p, err := c.load(ctx, id, nil)
	if err != nil {
		return nil, nil, err
	}
	own = maps.Clone(own)
	maps.DeleteFunc(own, func(name, _ string) bool {
		return !slices.ContainsFunc(p.Params, func(p script.Param) bool { return p.Name == name })
	})
	tailored, err := c.load(ctx, id, own)
	if errors.As(err, new(compileError)) {
		return p.Graph, err, nil
	}
	if err != nil {
		return nil, nil, err
	}
	return tailored.Graph, nil, nil
}

// compileError is a fault of the script, which trying again will not mend.
type compileError struct{ error }

func (c *compiler) load(ctx context.Context, id string, own map[string]string) (*script.Program, error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	key := fmt.Sprintf("%s %q", id, own)
	if p, ok := c.compiled[key]; ok {
		return p, nil
	}
	d, err := deployment(ctx, c.log, id)
	if err != nil {
		return nil, err
	}
	p, err := d.Load(c.registry, c.library, own)
	if err != nil {
		return nil, compileError{err}
	}
	if c.compiled == nil || len(c.compiled) == maxCompiled {
		c.compiled = map[string]*script.Program{}
	}
	c.compiled[key] = p
	return p, nil
}
