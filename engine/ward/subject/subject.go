// Package subject spells the subjects of a ward's log. They are relative to the ward: on NATS each
// follows [Prefix].
//
//	in.BED.INPUT          frames from sensors
//	in.BED.control.KIND   changes of graph or settings, and the marks of silence
//	out.BED.OUTPUT        frames from the graph
//	state.bed.BED         the bed's owner and checkpoint
//	state.worker.NAME     a worker's heartbeat
//	state.ack.BED.KEY     the acknowledgement of an alarm
//	graph.current         which deployment the ward should run
//	graph.id.ID           a deployment
//
// To make a filter, pass [Any] for a token, or [Rest] for the last. Other tokens must have passed
// ward.CheckID.
package subject

import "strings"

// The wildcards of a filter.
const (
	Any  = "*" // one token
	Rest = ">" // all that follow
)

// The first tokens. The subjects under each share one stream and one sequence.
const (
	In    = "in"
	Out   = "out"
	State = "state"
	Graph = "graph"
)

// CurrentGraph names the deployment that the ward should run.
const CurrentGraph = Graph + ".current"

// AllAcks is the filter for every acknowledgement.
const AllAcks = acks + Rest

const (
	acks    = State + ".ack."
	control = "control."
)

// Prefix returns what comes before every subject of a ward on NATS.
func Prefix(ward string) string { return "pulsegraph." + ward + "." }

// All returns the filter for everything under a first token.
func All(stream string) string { return stream + "." + Rest }

// Input carries the frames for one input of a bed.
func Input(bed, input string) string { return In + "." + bed + "." + input }

// Control carries one kind of change to a bed, in order with its frames.
func Control(bed, kind string) string { return Input(bed, control+kind) }

// Output carries the frames of one output of a bed.
func Output(bed, output string) string { return Out + "." + bed + "." + output }

// Record holds a bed's owner and checkpoint.
func Record(bed string) string { return State + ".bed." + bed }

// Worker holds a worker's latest heartbeat.
func Worker(name string) string { return State + ".worker." + name }

// Ack holds the acknowledgement of one of a bed's alarms.
func Ack(bed, key string) string { return acks + bed + "." + key }

// Deployment holds a deployed graph.
func Deployment(id string) string { return Graph + ".id." + id }

// Stream returns a subject's first token.
func Stream(subject string) string {
	stream, _, _ := strings.Cut(subject, ".")
	return stream
}

// Name returns a subject's last token: the input, output, bed or worker that it is for.
func Name(subject string) string { return subject[strings.LastIndexByte(subject, '.')+1:] }

// Split returns the bed of a subject under [In] or [Out], and all that follows it, if anything does.
func Split(subject string) (bed, rest string) {
	_, rest, _ = strings.Cut(subject, ".")
	bed, rest, _ = strings.Cut(rest, ".")
	return bed, rest
}

// ControlKind takes what follows the bed in a subject, and reports whether [Control] made it.
func ControlKind(rest string) (kind string, ok bool) { return strings.CutPrefix(rest, control) }
