package graphs_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine"
)

// A golden is the run from which testdata/NAME.checkpoint was saved; its graph is NAME.lua. Neither
// the files nor the run may change. A new node, or a new version of one, gets a new golden.
type golden struct {
	name         string
	rate         float64 // hertz
	savedAt, end float64 // seconds
	inputs       map[string]goldenInput
	active       []string // the alarms that are active at savedAt, in the order of the outputs
}

// A goldenInput is a simulated signal at an SNR of 20 dB, or some events. It is an ECG unless its
// name begins with ppg.
type goldenInput struct {
	scenario []sim.Episode
	distort  func(t, x float64) float64
	silent   bool // it is marked silent just before the checkpoint

	before, after []engine.Event // pushed ahead of the samples on that side of the checkpoint
}

var goldens = []golden{
	// Release aa042e2 wrote these.
	{name: "every_node", rate: 100, savedAt: 9.37, end: 40},
	{
		name: "rate_alarms", rate: 250, savedAt: 25.372, end: 50,
		inputs: map[string]goldenInput{"ecg": {scenario: []sim.Episode{
			{What: sim.HeartRate, From: 10, To: 32, Value: 160},
			{What: sim.HeartRate, From: 32, To: 40, Value: 200},
		}}},
		active: []string{"active_rate_high", "slow_rate_low"},
	},
	{
		name: "asystole", rate: 125, savedAt: 19.376, end: 40,
		inputs: map[string]goldenInput{"ecg": {scenario: []sim.Episode{{What: sim.Asystole, From: 12, To: 27}}}},
		active: []string{"asystole"},
	},
	{
		name: "signal_alarms", rate: 100, savedAt: 19.87, end: 40,
		inputs: map[string]goldenInput{
			"ecg":   {scenario: []sim.Episode{{What: sim.LeadOff, From: 12, To: 24}}},
			"ppg":   {distort: clipAndDrop},
			"third": {silent: true},
		},
		active: []string{"ecg_lead_off", "ppg_poor_signal", "third_silent"},
	},
	{
		name: "bp_calibrated", rate: 50, savedAt: 52.38, end: 110,
		inputs: map[string]goldenInput{
			"ppg":  {scenario: []sim.Episode{{What: sim.HeartRate, From: 42, Value: 95}}},
			"cuff": {before: []engine.Event{cuff(5, 135, 85)}, after: []engine.Event{cuff(70, 150, 92)}},
		},
	},
	{
		name: "lua_alarm", rate: 100, savedAt: 4.37, end: 10,
		inputs: map[string]goldenInput{"ecg": {distort: missing(8, 8.5)}},
		active: []string{"lasting"},
	},
	{name: "noises", rate: 125, savedAt: 3.376, end: 8},
	{
		name: "scores", rate: 100, savedAt: 9.37, end: 20,
		inputs: map[string]goldenInput{"labels": {before: labels(1, 2, 3, 4, 5, 6, 7), after: labels(11, 12, 13)}},
	},
	{
		name: "untrusted", rate: 100, savedAt: 19.37, end: 35,
		inputs: map[string]goldenInput{
			"ecg":     {distort: addMotion},
			"ppg_one": {distort: missing(0, 16.9)},
			"ppg_few": {distort: missing(0, 14.5)},
		},
	},

	// These are of later nodes and versions.
	{
		name: "lua_alarm_v2", rate: 100, savedAt: 4.37, end: 10,
		inputs: map[string]goldenInput{"ecg": {distort: missing(8, 8.5)}},
		active: []string{"lasting"},
	},
	{name: "event_nodes", rate: 50, savedAt: 6.38, end: 14},
	{name: "signal_nodes", rate: 50, savedAt: 4.38, end: 10, inputs: map[string]goldenInput{"ecg": {distort: missing(6, 6.5)}}},
	{
		name: "mending", rate: 125, savedAt: 9.376, end: 22,
		inputs: map[string]goldenInput{"ecg": {distort: spoilECG}, "ppg": {distort: spoilPPG}},
	},
	{
		name: "heart", rate: 100, savedAt: 24.37, end: 45,
		inputs: map[string]goldenInput{
			"ecg":  {scenario: racing, distort: func(t, x float64) float64 { return missing(0, 0.2)(math.Mod(t+1, 4), x) }},
			"ecg2": {scenario: racing},
			"ppg":  {scenario: racing},
		},
		active: []string{"ventricular_tachycardia", "ecg_data_loss"},
	},
}

var racing = []sim.Episode{{What: sim.VentricularTachycardia, From: 14, To: 30, Value: 150}}

// spoilECG adds a tone, a spike every second and a jump, and loses a sample just before the checkpoint.
func spoilECG(t, x float64) float64 {
	x += 0.5 * math.Sin(2*math.Pi*17*t)
	if math.Mod(t, 1) == 0 {
		x += 8
	}
	if t > 6.5 {
		x += 30
	}
	return missing(9.36, 9.37)(t, x)
}

// spoilPPG turns a PPG into falling counts of a counter that wraps.
func spoilPPG(_, x float64) float64 { return math.Mod(math.Round(65536+300-700*x), 65536) }

// missing loses the samples between two times.
func missing(from, to float64) func(t, x float64) float64 {
	return func(t, x float64) float64 {
		if t >= from && t < to {
			return math.NaN()
		}
		return x
	}
}

// addMotion buries an ECG from 10 to 24 s under bursts that do not repeat.
func addMotion(t, x float64) float64 {
	if t < 10 || t >= 24 {
		return x
	}
	random := rand.New(rand.NewPCG(math.Float64bits(t), 1))
	return x + 4*(random.Float64()-0.5)*math.Pow(math.Sin(t*t/7), 8)
}

// clipAndDrop cuts the tops off a PPG for its first 24 s, and loses two samples at 19.1 s.
func clipAndDrop(t, x float64) float64 {
	switch {
	case t > 19.095 && t < 19.115:
		return math.NaN()
	case t < 24:
		return min(x, 0.4)
	}
	return x
}

func cuff(time, systolic, diastolic float64) engine.Event {
	return engine.Event{Time: time, Fields: []engine.Field{engine.Number("systolic", systolic), engine.Number("diastolic", diastolic)}}
}

func labels(times ...float64) (events []engine.Event) {
	for _, time := range times {
		events = append(events, engine.Event{Time: time})
	}
	return events
}

func (c *golden) path(extension string) string { return "testdata/" + c.name + extension }

// A goldenRun is a run that is fed a golden's inputs, and keeps what comes out.
type goldenRun struct {
	*engine.Run
	t       *testing.T
	golden  *golden
	graph   *engine.Graph
	outputs []engine.Frame
}

func (c *golden) newRun(t *testing.T, g *engine.Graph) (*goldenRun, engine.Options) {
	r := &goldenRun{t: t, golden: c, graph: g, outputs: make([]engine.Frame, len(g.Outputs()))}
	return r, engine.Options{Output: func(i int, _ *engine.Format, f *engine.Frame) error {
		kept := &r.outputs[i]
		kept.Samples = append(kept.Samples, f.Samples...)
		for _, e := range f.Events {
			kept.Events = append(kept.Events, engine.Event{Time: e.Time, Fields: slices.Clone(e.Fields)})
		}
		return nil
	}}
}

// runToCheckpoint returns a run that has been fed until savedAt.
func (c *golden) runToCheckpoint(t *testing.T, g *engine.Graph) *goldenRun {
	r, options := c.newRun(t, g)
	r.Run = g.Start(options)
	t.Cleanup(r.Close)
	for i := range g.Inputs() {
		r.must(r.Bind(i, engine.Format{Rate: c.rate}))
	}
	for i, in := range g.Inputs() {
		r.pushEvents(i, c.inputs[in.Name].before)
	}
	r.pushSignals(0, c.savedAt)
	for i, in := range g.Inputs() {
		if c.inputs[in.Name].silent {
			r.must(r.Silence(i))
		}
	}
	return r
}

func (c *golden) restore(t *testing.T, g *engine.Graph, saved []byte) *goldenRun {
	r, options := c.newRun(t, g)
	run, err := g.Restore(saved, options)
	if err != nil {
		t.Fatalf("%v; raise the node's Spec.Version and go on reading the old layout", err)
	}
	t.Cleanup(run.Close)
	r.Run = run
	return r
}

// goOn feeds the run from savedAt to the end.
func (r *goldenRun) goOn() {
	for i, in := range r.graph.Inputs() {
		r.pushEvents(i, r.golden.inputs[in.Name].after)
	}
	r.pushSignals(r.golden.savedAt, r.golden.end)
}

func (r *goldenRun) endInputs() {
	for i := range r.graph.Inputs() {
		r.must(r.End(i))
	}
}

func (r *goldenRun) pushEvents(input int, events []engine.Event) {
	for _, e := range events {
		r.must(r.PushEvent(input, e))
	}
}

func (r *goldenRun) pushSignals(from, to float64) {
	rate := r.golden.rate
	for i, in := range r.graph.Inputs() {
		if in.Type != engine.TypeSignal {
			continue
		}
		input := r.golden.inputs[in.Name]
		config := sim.Config{Rate: rate, SNR: new(20.0), Scenario: input.scenario}
		if strings.HasPrefix(in.Name, "ppg") {
			config.Kind = "ppg"
		}
		s, err := sim.New(config)
		r.must(err)
		x, _ := s.Next(int(math.Round(to * rate)))
		if input.distort != nil {
			for k := range x {
				x[k] = input.distort(float64(k)/rate, x[k])
			}
		}
		r.must(r.Push(i, x[int(math.Round(from*rate)):]))
	}
}

func (r *goldenRun) save() []byte {
	saved, err := r.Save(nil)
	r.must(err)
	return saved
}

// activeAlarms returns the names of the alarms that the outputs so far leave active.
func (r *goldenRun) activeAlarms() (names []string) {
	for _, out := range r.outputs {
		for _, e := range out.Events {
			names = slices.DeleteFunc(names, func(name string) bool { return name == e.Text("name") })
			if e.IsAlarm() && e.Flag("active") {
				names = append(names, e.Text("name"))
			}
		}
	}
	return names
}

func (r *goldenRun) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}
