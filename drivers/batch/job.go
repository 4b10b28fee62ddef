package batch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/drivers/internal/usage"
	"github.com/pulsegraph/pulsegraph/drivers/plot"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine"
	"golang.org/x/sync/errgroup"
)

// Job says what to read and what to write. Every field may be left out. Errors name a field by the
// flag of pulsegraph run that stands for it.
type Job struct {
	// Recordings are files, folders of them, "-" for standard input, or sources such as
	// "simulate:kind=ppg,duration=30". Several run in parallel, and one that fails does not stop the rest.
	// For a graph that takes only events, they are JSON Lines or recordings with annotations.
	Recordings []string

	Inputs      map[string]string // --input: a file of its own, by input
	Channels    []string          // --channel: [INPUT=]NAME; for an input of events, the output to take from its file
	AllChannels bool              // --all-channels: run the graph on every channel
	Options     recording.Options // --rate, and how text is read
	Chunk       int               // --chunk: samples to push at a time, which changes no result
	Profile     bool              // --profile: at the end, Note hears a table of the time that each node took

	// The outputs. Each appears whole or not at all. With several recordings each is a folder, or a
	// path in which {name} stands for the recording. A graph with no signal output writes its events
	// into the folder that Output names.
	Output      string // -o: the signals, in the format that the extension names; "-" is CSV on standard output
	Events      string // --events: JSON Lines; "-" is standard output
	Plot        string // --plot: a .png or .svg
	PlotOptions plot.Options

	// Print sends signals that have no Output to standard output, unless Events goes there. A graph
	// with no signals and no other output prints its events.
	Print bool

	// Keep lists further files that no output may replace, such as the script. What the job itself
	// reads is always kept.
	Keep []string

	// Note hears which channels were taken, warnings and progress, perhaps from several goroutines.
	Note func(message string)
}

func (j *Job) notef(format string, args ...any) {
	if j.Note != nil {
		j.Note(fmt.Sprintf(format, args...))
	}
}

// Run runs g as the job says. A live source has no end of its own: the end of ctx completes its
// outputs. Otherwise that returns ctx's error, and keeps no unfinished output. A job that is wrong
// whatever the data gives an error that matches recording.ErrUsage.
func Run(ctx context.Context, g *engine.Graph, job Job) error {
	if err := job.check(g); err != nil {
		return err
	}
	if job.Options.Warn == nil {
		job.Options.Warn = func(message string) { job.notef("warning: %s", message) }
	}
	list := files.List
	if !takesSignals(g) {
		list = files.ListEvents
	}
	paths, many, err := expand(job.Recordings, list)
	if err != nil {
		return err
	}
	if err := job.redirectOutput(g, many); err != nil {
		return err
	}
	claims := new(files.Claims)
	claims.Read(slices.Concat(paths, job.Keep, slices.Collect(maps.Values(job.Inputs)))...)
	template := task{Job: &job, runner: runner{graph: g, chunk: job.Chunk}, claims: claims}
	if job.Profile {
		template.profile = newProfile(g)
		defer template.profile.report(job.notef)
	}
	if many {
		return runMany(ctx, template, paths)
	}
	if len(paths) == 1 {
		template.recording = paths[0]
	}
	template.to = job.targets()
	if template.to.isPattern() {
		template.to, err = template.to.named(cmp.Or(template.recording, job.firstSource(g)), false)
		if err != nil {
			return err
		}
	}
	return template.run(ctx)
}

// firstSource returns what names the outputs of a run that has no recording: the first file of
// Inputs, or else the first driver that the graph names.
func (j *Job) firstSource(g *engine.Graph) string {
	var paths, drivers []string
	for _, in := range g.Inputs() {
		paths = append(paths, j.Inputs[in.Name])
		if in.Source != nil {
			drivers = append(drivers, in.Source.Name)
		}
	}
	return cmp.Or(append(paths, drivers...)...)
}

func (j *Job) check(g *engine.Graph) error {
	if j.Chunk < 0 {
		return usage.Errorf("--chunk must be 1 or more")
	}
	if err := checkNames(g, j.Inputs); err != nil {
		return fmt.Errorf("--input: %w", err)
	}
	if j.Plot != "" && !j.readsSignals(g) {
		return usage.Errorf("--plot draws events beside an input's signal, and this run reads only events; write them with --events FILE")
	}
	if takesSignals(g) || len(j.Recordings) == 0 {
		return nil
	}
	if names := j.takers(g); len(names) > 1 {
		return usage.Errorf("%s could be for any of the inputs %s; pass --input INPUT=FILE for each", j.Recordings[0], strings.Join(names, ", "))
	}
	return nil
}

func takesSignals(g *engine.Graph) bool {
	return slices.ContainsFunc(g.Inputs(), func(in engine.Input) bool { return in.Type == engine.TypeSignal })
}

// readsSignals reports whether some signal input of g needs a source, or is given one.
func (j *Job) readsSignals(g *engine.Graph) bool {
	return slices.ContainsFunc(g.Inputs(), func(in engine.Input) bool {
		given := len(j.Recordings) > 0 || j.Inputs[in.Name] != "" || in.Source != nil
		return in.Type == engine.TypeSignal && (given || !in.Optional)
	})
}

// takers returns the inputs that a recording could be for, in a graph that takes only events: those
// with no file of their own, and of these the required ones if there are any.
func (j *Job) takers(g *engine.Graph) []string {
	var required, optional []string
	for _, in := range g.Inputs() {
		switch {
		case j.Inputs[in.Name] != "":
		case in.Optional:
			optional = append(optional, in.Name)
		default:
			required = append(required, in.Name)
		}
	}
	if len(required) > 0 {
		return required
	}
	return optional
}

var errNoSignals = errors.New("the graph gives only events, so there is nothing for -o; pass --events FILE instead")

// redirectOutput gives the folder of Output to the events of a graph that has no signal output.
func (j *Job) redirectOutput(g *engine.Graph, many bool) error {
	givesSignals := slices.ContainsFunc(g.Outputs(), func(out engine.Output) bool { return out.Type == engine.TypeSignal })
	switch {
	case givesSignals || j.Output == "":
		return nil
	case j.Output == "-" || !namesFolder(j.Output, many):
		return errNoSignals
	case j.Events != "" && filepath.Clean(j.Events) != filepath.Clean(j.Output):
		return errors.New("the graph gives only events, and --events takes those; leave out -o")
	}
	j.Events = j.Output
	j.Output = ""
	return nil
}

// checkNames refuses a key that is no input of g.
func checkNames[V any](g *engine.Graph, inputs map[string]V) error {
	for _, name := range slices.Sorted(maps.Keys(inputs)) {
		if !slices.Contains(g.InputNames(), name) {
			return engine.Unknown("input", name, g.InputNames())
		}
	}
	return nil
}

// expand replaces each folder by the recordings in it.
func expand(names []string, list func(dir string) ([]string, error)) (paths []string, many bool, err error) {
	for _, name := range names {
		if info, err := os.Stat(name); err != nil || !info.IsDir() {
			paths = append(paths, name)
			continue
		}
		inside, err := list(name)
		if err != nil {
			return nil, false, err
		}
		if len(inside) == 0 {
			return nil, false, fmt.Errorf("%s: the folder holds no recording that the graph can read; name the files themselves", name)
		}
		paths = append(paths, inside...)
		many = true
	}
	return paths, many || len(paths) > 1, nil
}

// runMany runs a copy of the task on each recording.
func runMany(ctx context.Context, template task, paths []string) error {
	tasks, err := tasksFor(template, paths)
	if err != nil {
		return err
	}
	var group errgroup.Group
	var done, failed atomic.Int64
	group.SetLimit(runtime.GOMAXPROCS(0))
	for _, t := range tasks {
		group.Go(func() error {
			switch err := t.run(ctx); {
			case err == nil:
				t.notef("[%d/%d] %s", done.Add(1), len(tasks), t.recording)
			case ctx.Err() == nil:
				failed.Add(1)
				t.notef("[%d/%d] %s failed: %v", done.Add(1), len(tasks), t.recording, err)
			}
			return ctx.Err()
		})
	}
	if err := group.Wait(); err != nil || failed.Load() == 0 {
		return err
	}
	return fmt.Errorf("%d of %d recordings failed, and %d were written", failed.Load(), len(tasks), done.Load()-failed.Load())
}

func tasksFor(template task, paths []string) ([]task, error) {
	pattern := template.targets()
	if pattern == (targets{}) || pattern.signals == "-" || pattern.events == "-" {
		return nil, usage.Errorf("%d recordings were named, and they cannot share standard output; "+
			"pass -o FOLDER, or if the last is meant as the output, put -o before it", len(paths))
	}
	var tasks []task
	takenBy := map[targets]string{}
	for _, path := range paths {
		to, err := pattern.named(path, true)
		if err != nil {
			return nil, err
		}
		if other, taken := takenBy[to]; taken {
			return nil, fmt.Errorf("%s and %s would write to the same output; run them apart", other, path)
		}
		takenBy[to] = path
		t := template
		t.recording = path
		t.to = to
		t.oneOfMany = true
		tasks = append(tasks, t)
	}
	return tasks, nil
}
