// Package nodetest is the conformance suite: it checks that a node, a method or a whole graph keeps
// the engine's five promises. It needs no test framework, so `pulsegraph plugin check` runs it too.
package nodetest

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
)

// The promises. An error from Check or CheckSpec wraps one for each that is broken.
var (
	ErrChunking  = errors.New("chunking changes the output")
	ErrAlignment = errors.New("the output is not aligned")
	ErrGaps      = errors.New("gaps do not stay gaps")
	ErrRestore   = errors.New("it does not go on the same after a restore")
	ErrUnbounded = errors.New("its memory grows with the stream")
	ErrUnit      = errors.New("it depends on the unit, and its Spec does not say so")
	ErrLocal     = errors.New("it depends on more of the past than it declares")
)

// Check passes test signals of the given rate through every signal input of g, and checks all its
// outputs. The exceptions that its nodes and methods declare hold for the whole graph.
func Check(g *engine.Graph, rate float64) error {
	return check(g, rate, func() int { return 0 })
}

type suite struct {
	graph  *engine.Graph
	format engine.Format
	traits engine.Traits
	held   func() int // bytes that the node under test holds, saved or not

	gapped [][]float64
	want   []Output // from gapped, in large pieces
}

func check(g *engine.Graph, rate float64, held func() int) error {
	s := suite{graph: g, held: held, format: engine.Format{Rate: rate, Unit: "mV", First: 1003, Start: 2.5}}
	for _, step := range g.Steps() {
		s.allow(step.Spec.Traits)
		for name := range step.Args {
			if method := step.Args.Method(name); method != nil {
				s.allow(method.Traits)
			}
		}
	}
	s.gapped = s.signals(50, punch)
	first := s.trial(s.gapped)
	if err := first.run(); err != nil {
		return err
	}
	s.want = first.outputs
	var broken []error
	for _, c := range []struct {
		promise error
		check   func() error
	}{
		{ErrChunking, s.chunking}, {ErrAlignment, s.alignment}, {ErrGaps, s.gaps}, {ErrRestore, s.restore},
		{ErrUnbounded, s.bounded}, {ErrUnit, s.unit}, {ErrLocal, s.local},
	} {
		if err := c.check(); err != nil {
			broken = append(broken, fmt.Errorf("%w: %w", c.promise, err))
		}
	}
	return errors.Join(broken...)
}

func (s *suite) allow(t engine.Traits) {
	s.traits.ChangesRate = s.traits.ChangesRate || t.ChangesRate
	s.traits.DependsOnUnit = s.traits.DependsOnUnit || t.DependsOnUnit
	s.traits.ReportsStatus = s.traits.ReportsStatus || t.ReportsStatus
	s.traits.AddsGaps = s.traits.AddsGaps || t.AddsGaps
	s.traits.MovesGaps = s.traits.MovesGaps || t.MovesGaps
}

// signals returns a noisy train of beats for each signal input, after edit has had its way with it.
func (s *suite) signals(seconds float64, edit func(x []float64)) [][]float64 {
	inputs := make([][]float64, len(s.graph.Inputs()))
	for i, in := range s.graph.Inputs() {
		if in.Type != engine.TypeSignal {
			continue
		}
		random := rand.New(rand.NewPCG(1, uint64(i)))
		inputs[i] = make([]float64, int(math.Round(seconds*s.format.Rate)))
		for j := range inputs[i] {
			t := float64(j) / s.format.Rate
			phase := math.Mod(t+0.03*math.Sin(t), 0.8)
			bump := func(at, width float64) float64 { return math.Exp(-(phase - at) * (phase - at) / (width * width)) }
			inputs[i][j] = 0.4 + bump(0.2, 0.025) + 0.5*bump(0.25, 0.1) + 0.2*bump(0.5, 0.08) + 0.1*math.Sin(1.3*t) + 0.02*random.NormFloat64()
		}
		if edit != nil {
			edit(inputs[i])
		}
	}
	return inputs
}

// punch makes gaps: at the start, of one sample, around very short stretches, and a long one.
func punch(x []float64) {
	n := len(x)
	for _, gap := range [][2]int{{0, 3}, {n / 5, 1}, {n/5 + 2, 2}, {n/5 + 11, 5}, {n / 3, n / 16}, {n - 40, 9}} {
		for i := range gap[1] {
			x[gap[0]+i] = math.NaN()
		}
	}
}

func flatten(x []float64) {
	for i := range x {
		x[i] = 7
	}
}

func (s *suite) trial(inputs [][]float64) *trial {
	return &trial{graph: s.graph, format: s.format, inputs: inputs}
}

// pieces returns seeded sizes, mostly tiny.
func pieces(seed uint64) func() int {
	random, sizes := rand.New(rand.NewPCG(seed, 0)), []int{1, 1, 1, 1, 2, 3, 7, 25, 64, 257}
	return func() int { return sizes[random.IntN(len(sizes))] }
}

func (s *suite) chunking() error {
	t := s.trial(s.gapped)
	t.piece = pieces(1)
	if err := t.run(); err != nil {
		return err
	}
	if err := differ(t.outputs, s.want); err != nil {
		return fmt.Errorf("in small pieces, %w", err)
	}
	return nil
}

func (s *suite) alignment() error {
	for _, n := range []int{0, 1, 2, 3, 17, 301, int(25 * s.format.Rate)} {
		inputs := s.signals(float64(n)/s.format.Rate, nil)
		t := s.trial(inputs)
		t.piece = pieces(2)
		t.pause = func() error {
			now := s.format.Time(s.format.First + int64(t.fed))
			for _, out := range s.graph.Outputs() {
				p := t.engine.Port(out.Port)
				opening := now-t.format.Time(t.format.First) <= t.engine.Opening(out.Port)+p.Delay
				if p.Status != engine.Absent && !opening && now-p.Through > p.Delay+1e-9 {
					return fmt.Errorf("%s is %g s behind its input, and declares a delay of %g s", out.Name, now-p.Through, p.Delay)
				}
			}
			return nil
		}
		if err := errors.Join(t.run(), t.broken); err != nil {
			return fmt.Errorf("with %d samples: %w", n, err)
		}
		for i, out := range s.graph.Outputs() {
			got := &t.outputs[i]
			ofEvents := s.traits.ChangesRate && s.traits.MovesGaps // and so as long as they reach
			if out.Type != engine.TypeSignal || ofEvents {
				continue
			}
			if !s.traits.ChangesRate && (got.Format.Rate != s.format.Rate || got.Format.First != s.format.First) {
				return fmt.Errorf("%s has another rate or first index than the input, and its Spec does not say so", out.Name)
			}
			want, slack := float64(n)*got.Format.Rate/s.format.Rate, 0.5
			if s.traits.ChangesRate {
				slack = 1
			}
			if math.Abs(float64(len(got.Samples))-want) > slack {
				return fmt.Errorf("%d samples went in, and %d came out of %s", n, len(got.Samples), out.Name)
			}
		}
		if !slices.EqualFunc(inputs, s.signals(float64(n)/s.format.Rate, nil), slices.Equal) {
			return errors.New("it writes to its input, which other nodes also read")
		}
	}
	return nil
}

func (s *suite) gaps() error {
	flat := s.trial(s.signals(12, flatten))
	if err := flat.run(); err != nil {
		return fmt.Errorf("on a flat line: %w", err)
	}
	if err := s.gapsKept(flat.inputs, flat.outputs); err != nil {
		return fmt.Errorf("on a flat line: %w", err)
	}
	return s.gapsKept(s.gapped, s.want)
}

func (s *suite) gapsKept(inputs [][]float64, outputs []Output) error {
	x := slices.MaxFunc(inputs, func(a, b []float64) int { return len(a) - len(b) })
	// around reports whether the input samples on both sides of a time are missing, and either is.
	around := func(t float64) (both, either bool) {
		after := s.format.Index(t)
		before := after
		if s.format.Time(after) != t {
			before--
		}
		missing := func(i int64) bool { i -= s.format.First; return i >= 0 && i < int64(len(x)) && math.IsNaN(x[i]) }
		return missing(before) && missing(after), missing(before) || missing(after)
	}
	for i := range outputs {
		out := &outputs[i]
		for j, v := range out.Samples {
			both, either := around(out.Format.Time(out.Format.First + int64(j)))
			if both && !math.IsNaN(v) && !s.traits.MovesGaps {
				return fmt.Errorf("sample %d is missing in the input and %v in the output", j, v)
			}
			mayBeMissing := either || s.traits.AddsGaps || s.traits.MovesGaps
			if math.IsNaN(v) && !mayBeMissing || math.IsInf(v, 0) {
				return fmt.Errorf("sample %d is present in the input and %v in the output", j, v)
			}
		}
		for _, e := range out.Events {
			if both, _ := around(e.Time); both && !s.traits.ReportsStatus {
				return fmt.Errorf("there is an event at %g s, inside a gap", e.Time)
			}
		}
	}
	return nil
}

func (s *suite) restore() error {
	t, rounds := s.trial(s.gapped), 0
	t.piece = pieces(1)
	t.pause = func() error {
		if rounds++; rounds%17 != 1 {
			return nil
		}
		return t.restore()
	}
	plain := s.trial(s.gapped) // cut the same way, so that only the restore can differ
	plain.piece = pieces(1)
	if err := errors.Join(t.run(), plain.run()); err != nil {
		return err
	}
	if err := differ(t.outputs, plain.outputs); err != nil {
		return fmt.Errorf("%w; list every field that changes in State", err)
	}
	return nil
}

// bounded compares the most that is held in the first and the second half of five minutes, with
// beats and without. Time for each sample can only grow with what is held.
func (s *suite) bounded() error {
	if s.graph.CheckLive() != nil {
		return nil
	}
	const seconds = 300
	for _, edit := range []func([]float64){nil, flatten} {
		t := s.trial(s.signals(seconds, edit))
		var most [2]int
		var saved []byte
		t.forget = true
		t.piece = func() int { return s.format.Samples(3.7) }
		t.pause = func() (err error) {
			saved, err = t.engine.Save(saved[:0])
			half := min(1, int(2*float64(t.fed)/s.format.Rate/seconds))
			most[half] = max(most[half], len(saved)+s.held())
			return err
		}
		if err := t.run(); err != nil {
			return err
		}
		if most[1] > most[0]+most[0]/3+256 {
			return fmt.Errorf("it held up to %d bytes in the first %d s, and %d in the next", most[0], seconds/2, most[1])
		}
	}
	return nil
}

func (s *suite) unit() error {
	if s.traits.DependsOnUnit {
		return nil
	}
	const k = 1024
	t := s.trial(s.signals(50, func(x []float64) {
		for i := range x {
			x[i] *= k
		}
		punch(x)
	}))
	if err := t.run(); err != nil {
		return err
	}
	for i := range s.want {
		got, want := &t.outputs[i], &s.want[i]
		scalesBy := func(scale float64) bool {
			return slices.EqualFunc(got.Samples, want.Samples, func(g, w float64) bool { return !(math.Abs(g/scale-w) > 1e-7*max(1, math.Abs(w))) })
		}
		newUnit := want.Format.Unit != s.format.Unit // a slope scales all the same, and a frequency does not
		if !scalesBy(k) && !(newUnit && scalesBy(1)) {
			return fmt.Errorf("input × %d does not give output × %[1]d, nor the same output in a unit of its own", k)
		}
		if !slices.EqualFunc(got.Events, want.Events, func(g, w engine.Event) bool { return math.Abs(g.Time-w.Time) < 1e-6 }) {
			return fmt.Errorf("input × %d gives events at other times", k)
		}
	}
	return nil
}

// local starts a second run in mid-stream, which must agree once the declared look-back has passed.
func (s *suite) local() error {
	skip := int(21.3 * s.format.Rate)
	t := s.trial(slices.Clone(s.gapped))
	for i, x := range t.inputs {
		t.inputs[i] = x[min(skip, len(x)):]
	}
	t.format.First += int64(skip)
	if err := t.run(); err != nil {
		return err
	}
	for i, out := range s.graph.Outputs() {
		got, want := &t.outputs[i], &s.want[i]
		lookback := t.engine.Port(out.Port).Lookback
		for j, v := range got.Samples {
			at := j + int(got.Format.First-want.Format.First)
			if float64(j)/got.Format.Rate >= lookback && at < len(want.Samples) && !same(v, want.Samples[at]) {
				return fmt.Errorf("begun in mid-stream, it still differs after %g s, and declares %g s", float64(j)/got.Format.Rate, lookback)
			}
		}
	}
	return nil
}
