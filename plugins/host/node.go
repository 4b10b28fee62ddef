package host

import (
	"errors"
	"fmt"
	"math"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/plugins/internal/pb"
	"github.com/pulsegraph/pulsegraph/plugins/internal/wire"
)

// node stands in a graph for a plugin's node, and keeps its state between calls.
type node struct {
	remote
	binding *pb.Binding
	unbound error // why the plugin could not be asked for its binding

	state   []byte
	version int
	audit   audit

	// held gathers the input of a node that waits for the whole recording. Its state would otherwise
	// carry all that came before, in every call.
	held []engine.Frame
}

func (r remote) node(b *engine.Binding) (engine.Node, error) {
	n := &node{remote: r, binding: &pb.Binding{Use: r.use(b.Args), Since: new(b.Since)}, version: r.spec.Version}
	for _, f := range b.In {
		n.binding.Inputs = append(n.binding.Inputs, wire.EncodeFormat(f))
	}
	reply, err := call(r.plugin, pb.PluginClient.Bind, n.binding)
	if errors.As(err, new(outage)) && r.plugin.options.Live && !r.spec.Traits.ChangesRate {
		// A bed must start, or be restored, while the plugin is down. The node fails at its first frame
		// instead, which makes its output a gap until the engine builds it again.
		n.unbound = err
		return n, nil
	}
	if err == nil {
		err = n.declare(b, reply)
	}
	if err != nil {
		return nil, r.blame(err)
	}
	return n, nil
}

func (n *node) declare(b *engine.Binding, reply *pb.BindReply) error {
	if reply.Output != nil {
		b.Out = wire.DecodeFormat(reply.Output)
		b.Out.Anchor = b.In[0].Anchor
	}
	b.Delay, b.Local, b.Lookback = reply.Delay, reply.Local, reply.Lookback
	if err := checkBinding(n.spec, b); err != nil {
		return err
	}
	for _, text := range reply.Warnings {
		b.Warn(text)
	}
	if math.IsInf(b.Delay, 1) {
		if n.plugin.options.Live {
			return errors.New("it waits for the whole recording, so it cannot run live; use it on a file")
		}
		n.held = make([]engine.Frame, len(b.In))
	}
	n.state = reply.State
	n.audit = audit{spec: n.spec, in: b.In[0], out: b.Out, delay: b.Delay}
	return nil
}

func (n *node) Process(in []engine.Frame, out *engine.Frame) error {
	if n.unbound != nil {
		return n.blame(n.unbound)
	}
	if len(n.held) > 0 {
		for i := range in {
			hold(&n.held[i], &in[i])
		}
		if in[0].Status != engine.Ended {
			return nil
		}
		in = n.held
	}
	return n.blame(n.exchange(in, out))
}

func (n *node) exchange(in []engine.Frame, out *engine.Frame) error {
	request := &pb.ProcessRequest{Binding: n.binding, State: n.state, StateVersion: int64(n.version), Output: wire.EncodeFrame(out)}
	for i := range in {
		request.Inputs = append(request.Inputs, wire.EncodeFrame(&in[i]))
	}
	for _, further := range out.Further {
		request.Further = append(request.Further, wire.EncodeFrame(further))
	}
	reply, err := call(n.plugin, pb.PluginClient.Process, request)
	if err != nil {
		return err
	}
	outs := append([]*engine.Frame{out}, out.Further...)
	results, err := decodeResults(reply, outs)
	if err != nil {
		return err
	}
	if err := n.audit.check(in, results); err != nil {
		return err
	}
	n.state, n.version = reply.State, n.spec.Version
	for i, out := range outs {
		appendData(out, &results[i])
		out.Through = max(out.Through, min(results[i].Through, in[0].Through))
	}
	return nil
}

// decodeResults returns a reply's frame for each of outs. One that it leaves out is empty.
func decodeResults(reply *pb.ProcessReply, outs []*engine.Frame) ([]engine.Frame, error) {
	if sent := 1 + len(reply.Further); sent > len(outs) {
		return nil, fmt.Errorf("it returned %d outputs and declared %d; return no more than that", sent, len(outs))
	}
	messages := make([]*pb.Frame, len(outs))
	messages[0] = reply.Output
	copy(messages[1:], reply.Further)
	results := make([]engine.Frame, len(outs))
	for i, m := range messages {
		result, err := wire.DecodeFrame(m)
		if err != nil {
			return nil, err
		}
		result.Index = outs[i].Index
		if m == nil || m.Through == nil {
			result.Through = outs[i].Through
		}
		results[i] = result
	}
	return results, nil
}

func (n *node) State(s *engine.State) {
	s.Field("state", &n.state)
	s.Field("version", &n.version)
	s.Field("reach", &n.audit.reach)
	s.Field("gaps", &n.audit.gaps)
	s.Field("held", &n.held)
	if n.spec.Inputs[0].Type == engine.TypeEvents && sampled(n.spec) {
		s.Field("output", &n.audit.out) // it may follow from Since, which is later after a restore
	}
}

func (g *gap) State(s *engine.State) {
	s.Field("from", &g.from)
	s.Field("to", &g.to)
}

// hold joins a frame to those before it.
func hold(held, next *engine.Frame) {
	if len(held.Samples) == 0 {
		held.Index = next.Index
	}
	held.Through, held.Status = next.Through, next.Status
	appendData(held, next)
}

func appendData(dst, src *engine.Frame) {
	dst.Samples = append(dst.Samples, src.Samples...)
	for i := range src.Windows {
		dst.AddWindow().CopyFrom(&src.Windows[i])
	}
	for _, e := range src.Events {
		dst.Emit(e.Time, e.Fields...)
	}
}
