package sdk

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"sync"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/plugins/internal/pb"
	"github.com/pulsegraph/pulsegraph/plugins/internal/wire"
)

// server answers the host's calls.
type server struct {
	pb.UnimplementedPluginServer
	registry engine.Registry

	// reclaim undoes go-plugin's capture of the standard streams, which loses the last lines before a crash.
	reclaim func()
}

func newServer(specs []*engine.Spec) (*server, error) {
	for _, spec := range specs {
		if spec.Kind() == engine.KindSource {
			return nil, fmt.Errorf("%q has no constructor; set one of Rule, Shrink, Classifier and Node", spec.Name)
		}
	}
	stdout, stderr := os.Stdout, os.Stderr
	s := &server{reclaim: sync.OnceFunc(func() { os.Stdout, os.Stderr = stdout, stderr })}
	return s, s.registry.Add(specs...)
}

// find returns the spec that a call names, and its arguments.
func (s *server) find(kind engine.Kind, use *pb.Use) (*engine.Spec, engine.Args, error) {
	spec, err := s.registry.Find(kind, use.GetName())
	if err != nil {
		return nil, nil, err
	}
	args := make(engine.Args, len(use.Args))
	for name, v := range use.Args {
		args[name] = wire.DecodeValue(v)
	}
	for _, p := range spec.Params {
		isMethod := p.Type == engine.ParamRule || p.Type == engine.ParamShrink || p.Type == engine.ParamClassifier
		if isMethod && args.Has(p.Name) {
			if args[p.Name], err = s.registry.Find(engine.Kind(p.Type), args.Text(p.Name)); err != nil {
				return nil, nil, err
			}
		}
	}
	return spec, args, nil
}

func (s *server) Describe(context.Context, *pb.DescribeRequest) (*pb.DescribeReply, error) {
	s.reclaim()
	reply := new(pb.DescribeReply)
	for _, spec := range s.registry.Specs() {
		reply.Specs = append(reply.Specs, wire.EncodeSpec(spec))
	}
	return reply, nil
}

func (s *server) Check(_ context.Context, r *pb.CheckRequest) (*pb.CheckReply, error) {
	spec, args, err := s.find(engine.Kind(r.Use.GetKind()), r.Use)
	if err == nil && spec.Check != nil {
		err = spec.Check(args)
	}
	return new(pb.CheckReply), err
}

func (s *server) Rule(_ context.Context, r *pb.WindowRequest) (*pb.RuleReply, error) {
	spec, args, err := s.find(engine.KindRule, r.Use)
	if err != nil {
		return nil, err
	}
	w, err := wire.DecodeWindow(r.Window)
	if err != nil {
		return nil, err
	}
	reply := &pb.RuleReply{Thresholds: make([]float64, len(w.Details))}
	return reply, spec.Rule(args)(reply.Thresholds, &w)
}

func (s *server) Shrink(_ context.Context, r *pb.ShrinkRequest) (*pb.ShrinkReply, error) {
	spec, args, err := s.find(engine.KindShrink, r.Use)
	if err != nil {
		return nil, err
	}
	values, err := wire.Unpack(r.Values)
	if err != nil {
		return nil, err
	}
	err = spec.Shrink(args)(values, values, r.Threshold)
	return &pb.ShrinkReply{Values: wire.Pack(values)}, err
}

func (s *server) Classify(_ context.Context, r *pb.WindowRequest) (*pb.ClassifyReply, error) {
	spec, args, err := s.find(engine.KindClassifier, r.Use)
	if err != nil {
		return nil, err
	}
	w, err := wire.DecodeWindow(r.Window)
	if err != nil {
		return nil, err
	}
	err = spec.Classifier(args)(&w)
	reply := new(pb.ClassifyReply)
	for _, band := range w.Details {
		reply.Labels = append(reply.Labels, band.Label)
	}
	return reply, err
}

// build makes a new node, and returns it with what it declared.
func (s *server) build(m *pb.Binding) (*engine.Spec, engine.Node, *pb.BindReply, error) {
	spec, args, err := s.find(engine.KindNode, m.GetUse())
	if err != nil {
		return nil, nil, nil, err
	}
	if len(m.Inputs) != len(spec.Inputs) {
		return nil, nil, nil, errors.New("the call has the wrong number of inputs")
	}
	if m.Since == nil && (len(spec.Further) > 0 || spec.Traits.AddsGaps || spec.Traits.MovesGaps) {
		return nil, nil, nil, errors.New("it has several outputs or gaps of its own, which this pulsegraph cannot take from a plugin; upgrade pulsegraph")
	}
	since := math.Inf(1) // not known: the first release of the host sends none
	if m.Since != nil {
		since = *m.Since
	}
	declared := new(pb.BindReply)
	b := engine.Binding{Args: args, Since: since, Warn: func(text string) { declared.Warnings = append(declared.Warnings, text) }}
	for _, f := range m.Inputs {
		b.In = append(b.In, wire.DecodeFormat(f))
	}
	b.Out = b.In[0]
	node, err := spec.Node(&b)
	if b.Out != b.In[0] {
		declared.Output = wire.EncodeFormat(b.Out)
	}
	declared.Delay, declared.Local, declared.Lookback = b.Delay, b.Local, b.Lookback
	return spec, node, declared, err
}

func release(node engine.Node) {
	if c, ok := node.(io.Closer); ok {
		_ = c.Close() // the reply is complete, so a failure to tidy up changes nothing
	}
}

// Bind also returns the new node's state, so that a checkpoint made before its first frame holds
// what it took from Since.
func (s *server) Bind(_ context.Context, m *pb.Binding) (*pb.BindReply, error) {
	spec, node, declared, err := s.build(m)
	if err != nil {
		return nil, err
	}
	defer release(node)
	declared.State, err = engine.SaveState(nil, node, spec.Version)
	return declared, err
}

func (s *server) Process(_ context.Context, r *pb.ProcessRequest) (*pb.ProcessReply, error) {
	spec, node, _, err := s.build(r.Binding)
	if err != nil {
		return nil, err
	}
	defer release(node)
	if len(r.State) > 0 {
		if err := engine.LoadState(r.State, node, int(r.StateVersion)); err != nil {
			return nil, err
		}
	}
	in := make([]engine.Frame, len(r.Inputs))
	for i, m := range r.Inputs {
		if in[i], err = wire.DecodeFrame(m); err != nil {
			return nil, err
		}
	}
	out, err := wire.DecodeFrame(r.Output)
	if err != nil {
		return nil, err
	}
	for _, m := range r.Further {
		further, err := wire.DecodeFrame(m)
		if err != nil {
			return nil, err
		}
		out.Further = append(out.Further, &further)
	}
	if err := node.Process(in, &out); err != nil {
		return nil, err
	}
	reply := &pb.ProcessReply{Output: wire.EncodeFrame(&out)}
	for _, further := range out.Further {
		reply.Further = append(reply.Further, wire.EncodeFrame(further))
	}
	if out.Status != engine.Ended {
		reply.State, err = engine.SaveState(make([]byte, 0, len(r.State)), node, spec.Version)
	}
	return reply, err
}
