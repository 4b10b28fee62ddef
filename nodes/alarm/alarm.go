package alarm

import (
	"math"
	"strings"

	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	technical     = "technical"
	physiological = "physiological"

	high   = "high"
	medium = "medium"
	low    = "low"
)

var fields = []engine.FieldDoc{
	{Name: "name", Help: "which alarm, such as ecg_lead_off"},
	{Name: "class", Help: "technical or physiological"},
	{Name: "priority", Help: "high, medium or low"},
	{Name: "active", Help: "true when it is raised, false when it is cleared"},
	{Name: "text", Help: "what to show to people"},
}

var sourceParam = engine.Param{
	Name: "source", Type: engine.ParamText, Default: "ecg",
	Help: "the signal's name, which begins the alarm's name and text",
}

func priorityParam(priority string) engine.Param {
	return engine.Param{
		Name: "priority", Type: engine.ParamText, Default: priority, Choices: []string{high, medium, low},
		Help: "how urgent the alarm is",
	}
}

func secondsParam(name string, seconds float64, help string) engine.Param {
	return engine.Param{Name: name, Type: engine.ParamNumber, Unit: "s", Default: seconds, Max: 600, Help: help}
}

// alarm is one condition that is raised and cleared.
type alarm struct {
	name, class, priority, text string

	active  bool
	since   float64 // from when the condition has differed from active; +Inf when it does not
	through float64 // no event may be put out before this time
}

func newAlarm(name, class, priority, text string) alarm {
	return alarm{name: name, class: class, priority: priority, text: text, since: math.Inf(1), through: math.Inf(-1)}
}

// sourced returns an alarm that is named after the source parameter.
func sourced(args engine.Args, name, class, priority, text string) alarm {
	source := args.Text(sourceParam.Name)
	return newAlarm(source+"_"+name, class, priority, strings.ToUpper(source)+" "+text)
}

func (a *alarm) State(s *engine.State) {
	s.Field("active", &a.active)
	s.Field("since", &a.since)
	s.Field("through", &a.through)
}

// restart begins the delay again.
func (a *alarm) restart() { a.since = math.Inf(1) }

// set raises or clears the alarm at once. A change caused by a late input is dated to the present.
func (a *alarm) set(t float64, active bool, out *engine.Frame) {
	a.restart()
	if active == a.active {
		return
	}
	a.active, a.through = active, max(a.through, t)
	out.Emit(a.through, engine.Text("name", a.name), engine.Text("class", a.class), engine.Text("priority", a.priority),
		engine.Flag("active", active), engine.Text("text", a.text))
}

// follow raises the alarm once the condition has held for raise seconds, and clears it once the
// condition has been absent for release seconds.
func (a *alarm) follow(t float64, condition bool, raise, release float64, out *engine.Frame) {
	a.since = min(a.since, t)
	if condition == a.active || condition && t-a.since >= raise || !condition && t-a.since >= release {
		a.set(t, condition, out)
	}
}

// finish closes a step, and clears the alarm if the stream that it watches is over.
func (a *alarm) finish(in, out *engine.Frame) {
	if !math.IsInf(in.Through, 1) {
		a.through = max(a.through, in.Through)
	}
	if in.Status == engine.Ended || in.Status == engine.Absent {
		a.set(a.through, false, out)
	}
}
