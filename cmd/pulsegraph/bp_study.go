package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"sync"

	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/script"
	"github.com/pulsegraph/pulsegraph/nodes/bp"
	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"
)

const (
	mostStudied = 1 << 25 // samples of one channel, since a recording is held whole
	segmentRate = 1000    // hertz, of the PPG-BP data set, whose files do not say
)

var arterial = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`(?i)^(abp|art|ibp|aobp)`) })

// studyFlags are the flags of the commands that read recordings of known pressure.
type studyFlags struct {
	graphFlags
	sourceFlags
	graph string
}

func (f *studyFlags) add(cmd *cobra.Command) {
	f.graphFlags.add(cmd)
	f.sourceFlags.add(cmd)
	cmd.ValidArgsFunction = cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs)
	cmd.Flags().Lookup("channel").Usage = "the channel for the input ppg or abp, as `INPUT=NAME`; may be repeated"
	cmd.Flags().StringVar(&f.graph, "graph", "copy", "clean the PPG with this `GRAPH` first")
}

// study is the pulses and the true pressures of a folder.
type study struct {
	name     string
	records  []bp.Record
	subjects []string
	unusable int // recordings with nothing to score
}

func (s *study) size() string {
	text := fmt.Sprintf("%d recordings of %d subjects", len(s.records), len(s.subjects))
	if s.unusable > 0 {
		text += fmt.Sprintf(", and %d with no usable pulses or pressure", s.unusable)
	}
	return text
}

// study measures every recording in dir. output is a file that must not be one of them.
func (f *studyFlags) study(ctx context.Context, dir, output string) (*study, error) {
	program, stop, err := f.load(f.graph)
	if err != nil {
		return nil, err
	}
	defer stop()
	m, err := newMeasurer(f.graph, program.Graph)
	if err != nil {
		return nil, err
	}
	visits, err := listVisits(dir)
	if err != nil {
		return nil, err
	}
	if len(visits) == 0 {
		return nil, fmt.Errorf("%s: the folder has no recordings", dir)
	}
	if err := (&job{kept: []string{filepath.Join(dir, indexFile), filepath.Join(dir, subjectsFile)}}).protect(output); err != nil {
		return nil, err
	}
	records := make([]bp.Record, len(visits))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	var mu sync.Mutex
	meter, done := newTrialMeter(), 0
	defer meter.erase()
	for i, v := range visits {
		group.Go(func() error {
			signals, err := f.read(ctx, v, output)
			if err != nil {
				return err
			}
			if records[i], err = m.measure(ctx, v, signals); err != nil {
				return fmt.Errorf("%s: %w", v.path, err)
			}
			mu.Lock()
			defer mu.Unlock()
			done++
			meter.show(done, len(visits))
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	full, err := filepath.Abs(dir)
	s := &study{name: filepath.Base(full)}
	for _, r := range records {
		if !slices.ContainsFunc(r.Pressures, bp.Pressure.Plausible) {
			s.unusable++
			continue
		}
		if s.records = append(s.records, r); !slices.Contains(s.subjects, r.Subject) {
			s.subjects = append(s.subjects, r.Subject)
		}
	}
	if len(s.records) == 0 {
		return nil, fmt.Errorf("%s: no recording has both usable pulses and a pressure in mmHg; check --channel and --rate", dir)
	}
	return s, err
}

// wave is a whole signal.
type wave struct {
	format  engine.Format
	samples []float64
}

// read returns a visit's PPG, and its arterial pressure unless a cuff gave the truth.
func (f *studyFlags) read(ctx context.Context, v visit, output string) ([]wave, error) {
	flags, inputs := f.sourceFlags, []engine.Input{{Name: "ppg"}, {Name: "abp", Port: 1}}
	if v.cuff.Plausible() {
		inputs = inputs[:1]
		if strings.EqualFold(filepath.Ext(v.path), ".txt") {
			flags.options.Rate = cmp.Or(flags.options.Rate, segmentRate)
		}
	}
	source, err := flags.open(v.path)
	if err != nil {
		return nil, err
	}
	defer source.Close()
	choices, channels := f.channels, source.Info().Channels
	if c := slices.IndexFunc(channels, func(c recording.Channel) bool { return arterial().MatchString(c.Name) }); c >= 0 && len(inputs) > 1 {
		choices = append([]string{"abp=" + channels[c].Name}, choices...)
	}
	in := &feed{name: v.path, source: source}
	if err := cmp.Or(in.choose(inputs, choices, false), (&job{feeds: feeds{in}}).protect(output)); err != nil {
		return nil, err
	}
	waves := make([]wave, len(inputs))
	for i := range waves {
		c := in.channel(i)
		if i > 0 && c.Unit != "" && !strings.EqualFold(strings.ReplaceAll(c.Unit, " ", ""), "mmHg") {
			return nil, fmt.Errorf("%s: the channel %q is in %q, not mmHg; choose the arterial pressure with --channel abp=NAME", v.path, c.Name, c.Unit)
		}
		waves[i].format = engine.Format{Rate: c.Rate, Unit: c.Unit}
	}
	for !in.ended {
		if _, err := (feeds{in}).next(ctx); err != nil {
			return nil, err
		}
		for i := range waves {
			if waves[i].samples = append(waves[i].samples, in.block[i]...); len(waves[i].samples) > mostStudied {
				return nil, fmt.Errorf("%s: more than %d samples is too many to hold; cut the recording into parts", v.path, mostStudied)
			}
		}
	}
	return waves, nil
}

// measurer finds pulses as the graph hht_bp does, behind any graph that cleans.
type measurer struct {
	cleaner, pulses, quality stage
}

// stage is a graph, with the one input and the one output that are used.
type stage struct {
	graph         *engine.Graph
	input, output int
}

func newMeasurer(name string, g *engine.Graph) (*measurer, error) {
	cleaner := stage{
		g, slices.IndexFunc(g.Inputs(), func(in engine.Input) bool { return in.Type == engine.TypeSignal && !in.Optional }),
		slices.IndexFunc(g.Outputs(), func(out engine.Output) bool { return out.Type == engine.TypeSignal && out.Name == "clean" }),
	}
	if outputs := g.Outputs(); len(outputs) == 1 && outputs[0].Type == engine.TypeSignal {
		cleaner.output = 0
	}
	if cleaner.input < 0 || cleaner.output < 0 {
		return nil, fmt.Errorf(`--graph %s cleans no signal; give one that takes input("signal") and has output("clean", …)`, name)
	}
	o := script.Options{Registry: builtIns()}
	pulses, err1 := script.Load("pulses", `output("pulses", input("ppg"):pulses())`, o)
	quality, err2 := script.Load("quality", `output("quality", input("ppg"):quality{ kind = "ppg" })`, o)
	if err := errors.Join(err1, err2); err != nil {
		return nil, err
	}
	return &measurer{cleaner, stage{graph: pulses.Graph}, stage{graph: quality.Graph}}, nil
}

func (m *measurer) measure(ctx context.Context, v visit, signals []wave) (bp.Record, error) {
	r, ppg := bp.Record{Subject: v.subject}, signals[0]
	clean, _, err := m.cleaner.run(ctx, ppg)
	if err != nil {
		return r, err
	}
	_, pulses, err1 := m.pulses.run(ctx, clean)
	_, quality, err2 := m.quality.run(ctx, ppg)
	if err := cmp.Or(err1, err2); err != nil {
		return r, err
	}
	r.Observations = bp.Observe(pulses, quality, ppg.format.Time(int64(len(ppg.samples))))
	if len(signals) == 1 {
		r.Pressures = slices.Repeat([]bp.Pressure{v.cuff}, len(r.Observations))
		return r, nil
	}
	_, beats, err := m.pulses.run(ctx, signals[1])
	line := newArterialLine(signals[1], beats)
	r.Cuff = line.between(0, bp.CuffSpan)
	for _, o := range r.Observations {
		r.Pressures = append(r.Pressures, line.between(o.Time-bp.Span, o.Time))
	}
	return r, err
}

func (s stage) run(ctx context.Context, in wave) (out wave, events []engine.Event, err error) {
	const piece = 1 << 14 // samples between two looks at the context
	run := s.graph.Start(engine.Options{Output: func(output int, format *engine.Format, frame *engine.Frame) error {
		if output == s.output {
			out.format, out.samples = *format, append(out.samples, frame.Samples...)
			for _, e := range frame.Events {
				events = append(events, engine.Event{Time: e.Time, Fields: slices.Clone(e.Fields)})
			}
		}
		return nil
	}})
	defer run.Close()
	err = run.Bind(s.input, in.format)
	for part := range slices.Chunk(in.samples, piece) {
		if err == nil {
			err = cmp.Or(ctx.Err(), run.Push(s.input, part))
		}
	}
	if err == nil {
		err = run.End(s.input)
	}
	return out, events, err
}
