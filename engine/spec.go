package engine

// Node is one running step of a graph. It has no clock: time is what its inputs say it is.
// A node that holds resources outside the process may also implement io.Closer.
type Node interface {
	// Process takes the next frame of each input, in the order of Spec.Inputs, and adds its results
	// to out. It must not change in. Frames may be empty. Several inputs come lined up: all are
	// complete through the same time, unless a live run has lost patience with one that lags.
	//
	// out arrives empty, with Index set. For bands and events, out.Through arrives as the input's
	// mark less the node's delay, and the node may raise it when it knows better. The same holds for
	// each of out.Further.
	Process(in []Frame, out *Frame) error

	// State passes s every field that Process changes and a later call reads.
	State(s *State)
}

// Binding is what a node is built from, and where it declares its output and timing.
type Binding struct {
	Args Args
	In   []Format     // one for each of Spec.Inputs; Rate is 0 for events and for an absent input
	Warn func(string) // tells the user of a setting that had to be adjusted

	// Origin is the name of the graph's input that the first input comes from, through any other nodes.
	Origin string

	// Since is the time from which the inputs will come. It is infinite when not known, as for
	// events from outside.
	Since float64

	// Out starts as a copy of In[0]. A node that changes the rate or the unit says so here, and one
	// that makes a signal of events gives all of it. It holds for every signal that the node puts out.
	Out Format

	// Delay is the longest the node waits for later input, in seconds. It is +Inf for a node that
	// holds the whole recording.
	Delay float64

	// Opening is the seconds at the start of a stream that the node may hold back besides, while it
	// learns what it needs. The openings of a chain pass side by side, so they do not add up as delays do.
	Opening float64

	// Local declares that the output is decided, to the bit, by the input from Lookback seconds
	// before it. A long recording can then be cut into overlapping parts that run side by side.
	Local    bool
	Lookback float64
}

// Rule chooses a threshold for each detail band of a window. It must not change w.
type Rule func(thresholds []float64, w *Bands) error

// Shrink applies a threshold to one whole band. dst and src have one length and may be the same.
type Shrink func(dst, src []float64, threshold float64) error

// Classifier sets the Label of each detail band of a window, and changes nothing else.
type Classifier func(w *Bands) error

// Kind is the part that a Spec plays. Each kind has its own names.
type Kind string

// The kinds of Spec. A source only declares where an input comes from: a command opens it.
const (
	KindNode       Kind = "node"
	KindRule       Kind = "rule"
	KindShrink     Kind = "shrink"
	KindClassifier Kind = "classifier"
	KindSource     Kind = "source"
)

// Spec describes a node or a method. It drives validation, the reference and the conformance suite.
type Spec struct {
	Name   string
	Help   string // the first sentence serves as a summary
	Params []Param

	Inputs  []Inlet    // a node's inputs; in Lua the first is the port before the colon
	Output  Type       // what a node puts out
	Fields  []FieldDoc // the fields of the events it puts out; nil when they are not known
	Further []Outlet   // a node's outputs after that first one; in Lua they are its further results
	Traits  Traits

	// Version numbers the layout of a node's saved state. Raise it when Node.State changes, and go
	// on reading the older layouts: see [State.Version].
	Version int

	// Yields lets a later Spec of the same name and kind take this one's place in a Registry. It is set
	// on each built-in that the first release lacked, since users may have given its name to their own.
	Yields bool

	// Retunable says that the node's state holds under any arguments, so that it goes on when they
	// change: see [Run.Adopt].
	Retunable bool

	// Screens says that the node passes on only some of the alarms of its first input. A ward then
	// asks it, and not the node that raised one, whether that is active.
	Screens bool

	// Fingerprint, if set, returns a text that is equal for two specs that do the same work. It is for
	// specs that are made anew with each graph, as a script's are: see [Run.Adopt].
	Fingerprint func() string

	// Check, if set, refuses combinations of arguments when the graph is compiled. Its Args
	// also have the name of each input that is wired.
	Check func(Args) error

	// One constructor is set, and decides the kind; a source has none. Each is called for every
	// run of a graph, so what it returns may keep scratch space. A method keeps no state.
	Node       func(*Binding) (Node, error)
	Rule       func(Args) Rule
	Shrink     func(Args) Shrink
	Classifier func(Args) Classifier
}

// Kind returns the part that s plays.
func (s *Spec) Kind() Kind {
	switch {
	case s.Node != nil:
		return KindNode
	case s.Rule != nil:
		return KindRule
	case s.Shrink != nil:
		return KindShrink
	case s.Classifier != nil:
		return KindClassifier
	}
	return KindSource
}

// The most inputs and outputs that one node can have.
const (
	maxInlets  = 16
	maxOutlets = 16
)

// Inlet is one input of a node. Only a node with a single input can take bands.
type Inlet struct {
	Name     string
	Help     string
	Type     Type
	Optional bool

	// Awaited makes an optional input a required one once it is wired: the node does not run without it.
	Awaited bool

	// Paired asks for this signal sample by sample beside the first input: the same rate, the same
	// indices and the same count in every frame, with NaN where it has nothing to give.
	Paired bool

	// Needs lists the fields that the events on this input must have.
	Needs []string
}

// Outlet is one further output of a node: a signal or events.
type Outlet struct {
	Name   string
	Help   string
	Type   Type
	Fields []FieldDoc // of its events; nil when they are not known
}

// FieldDoc describes one field of a node's events.
type FieldDoc struct {
	Name, Unit, Help string
}

// Traits are a Spec's declared exceptions to the promises.
type Traits struct {
	ChangesRate   bool // the output has another rate than the input
	NeedsWhole    bool // holds the whole recording whatever its arguments, so it cannot run live
	DependsOnUnit bool // input × k does not give output × k, or the same event times
	ReportsStatus bool // puts out events inside gaps too
	AddsGaps      bool // gives a gap where its result is undefined, besides those of its input
	MovesGaps     bool // its gaps are not at the places of its input's, as with a delay
}

// ParamType is the kind of value that a parameter takes.
type ParamType string

// The types of parameter. The last three name a method. That method's own parameters are then
// accepted beside the node's, and where both have one name the method's default holds.
const (
	ParamNumber     ParamType = "number"
	ParamInteger    ParamType = "integer"
	ParamFlag       ParamType = "flag"
	ParamText       ParamType = "text"
	ParamWindow     ParamType = "window" // seconds, or "all", which reads as +Inf
	ParamList       ParamType = "list"   // of numbers, each within the range
	ParamRule                 = ParamType(KindRule)
	ParamShrink               = ParamType(KindShrink)
	ParamClassifier           = ParamType(KindClassifier)
)

// Param is one parameter of a Spec.
type Param struct {
	Name     string
	Help     string
	Type     ParamType
	Unit     string
	Default  any // nil leaves the parameter unset: see [Args.Has]
	Required bool
	Min, Max float64  // inclusive range of a number; no limit when both are 0
	Choices  []string // the texts allowed; any when empty
}

// method returns the kind of method that p names, if it names one.
func (p *Param) method() (Kind, bool) {
	return Kind(p.Type), p.Type == ParamRule || p.Type == ParamShrink || p.Type == ParamClassifier
}
