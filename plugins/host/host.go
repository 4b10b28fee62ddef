// Package host runs plugins: separate programs that offer rules, shrink functions, classifiers and
// nodes over gRPC. It turns what they offer into [engine.Spec] values that work like built-in ones.
//
// A plugin's process keeps no state: a node's state travels with each call. So one process serves
// every run, and a call that is repeated on a new process gives the same bits. Every call has a
// deadline, every reply is checked, and every error names the plugin.
package host

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/pulsegraph/pulsegraph/engine"
)

// Options say how plugins are supervised. The zero value suits runs on files.
type Options struct {
	// Live gives a call less than a second, restarts and retries included, so that a plugin cannot
	// hold up the rest of a graph.
	Live bool

	// Deadline, if not 0, replaces the time that a plugin has for one call, and the time that it has
	// to start if that is shorter.
	Deadline time.Duration

	// Log receives warnings and whatever the plugins print. It defaults to slog.Default.
	Log *slog.Logger

	limits *limits // nil but in tests
}

// limits are the times that a plugin is given.
type limits struct {
	start time.Duration
	drain time.Duration

	// call is passed the times for one attempt at a call and for all, and returns those to use.
	call func(each, all time.Duration) (time.Duration, time.Duration)
}

func usualLimits(deadline time.Duration) *limits {
	unchanged := func(each, all time.Duration) (time.Duration, time.Duration) { return each, all }
	return &limits{start: max(startTime, deadline), drain: drainTime, call: unchanged}
}

// Host is a set of running plugins. The specs that it registers may be used from many goroutines.
type Host struct {
	plugins []*supervisor
}

// Plugin describes a running plugin.
type Plugin struct {
	Name   string // of its file
	Path   string
	Pinned bool // a file beside it holds its checksum
	Specs  []*engine.Spec
}

// Open starts the plugins in some folders. A file there that is no plugin, or that does not start,
// is skipped with a warning. A path may also name one plugin, and then its failure is an error.
// Every path must exist, except for [UserDir].
func Open(paths []string, o Options) (*Host, error) {
	o.Log = cmp.Or(o.Log, slog.Default())
	o.limits = cmp.Or(o.limits, usualLimits(o.Deadline))
	programs, err := find(paths, o.Log)
	if err != nil {
		return nil, err
	}
	started, errs := make([]*supervisor, len(programs)), make([]error, len(programs))
	var wg sync.WaitGroup
	for i, p := range programs {
		wg.Go(func() { started[i], errs[i] = supervise(p, o) })
	}
	wg.Wait()

	h := new(Host)
	for i, p := range programs {
		switch {
		case errs[i] == nil:
			h.plugins = append(h.plugins, started[i])
		case p.named:
			err = errors.Join(err, fmt.Errorf("plugin %s: %w", p.name, errs[i]))
		default:
			o.Log.Warn(fmt.Sprintf("skipped %s, which does not work as a plugin: %v", p.path, errs[i]))
		}
	}
	if err != nil {
		h.Close()
		return nil, err
	}
	return h, nil
}

// Plugins lists the plugins that started.
func (h *Host) Plugins() []Plugin {
	var list []Plugin
	for _, s := range h.plugins {
		_, err := os.Stat(s.path + pinSuffix)
		list = append(list, Plugin{Name: s.name, Path: s.path, Pinned: err == nil, Specs: s.specs})
	}
	return list
}

// Register adds all that the plugins offer to r. It refuses a name that is taken, unless the spec
// that has it yields.
func (h *Host) Register(r *engine.Registry) error {
	owners := map[*engine.Spec]string{}
	for _, s := range h.plugins {
		for _, spec := range s.specs {
			taken, _ := r.Find(spec.Kind(), spec.Name) // nil when the name is free
			if taken != nil && !taken.Yields {
				return fmt.Errorf("plugin %s: its %s %q clashes with %s of that name; rename it, or remove %s",
					s.name, spec.Kind(), spec.Name, cmp.Or(owners[taken], "the built-in one"), s.path)
			}
			if err := r.Add(spec); err != nil {
				return fmt.Errorf("plugin %s: %w", s.name, err)
			}
			if taken != nil {
				s.log.Info(fmt.Sprintf("its %s %s takes the place of the built-in one; rename it to use both", spec.Kind(), spec.Name))
			}
			owners[spec] = "the one in " + s.path
		}
	}
	return nil
}

// Close ends the plugins' processes. Calls fail from then on.
func (h *Host) Close() {
	for _, s := range h.plugins {
		s.close()
	}
}
