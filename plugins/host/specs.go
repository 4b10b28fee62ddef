package host

import (
	"errors"
	"fmt"
	"slices"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/plugins/internal/pb"
	"github.com/pulsegraph/pulsegraph/plugins/internal/wire"
)

// remote is one spec of a plugin.
type remote struct {
	plugin *supervisor
	spec   *engine.Spec
}

// adopt turns the plugin's offer into specs whose constructors call it.
func (s *supervisor) adopt() error {
	if len(s.offer.Specs) == 0 {
		return errors.New("it offers nothing")
	}
	for _, m := range s.offer.Specs {
		r := remote{s, wire.DecodeSpec(m)}
		switch engine.Kind(m.Kind) {
		case engine.KindRule:
			r.spec.Rule = r.rule
		case engine.KindShrink:
			r.spec.Shrink = r.shrink
		case engine.KindClassifier:
			r.spec.Classifier = r.classifier
		case engine.KindNode:
			r.spec.Node = r.node
		default:
			return engine.Unknown("kind", m.Kind, []string{"rule", "shrink", "classifier", "node"})
		}
		r.spec.Check = func(args engine.Args) error { return r.blame(r.check(args, m.Checks)) }
		s.specs = append(s.specs, r.spec)
	}
	return new(engine.Registry).Add(s.specs...)
}

// blame puts the plugin's name before an error. The engine adds the node's.
func (r remote) blame(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("plugin %s: %w", r.plugin.name, err)
}

// use names the spec and its arguments for a call.
func (r remote) use(args engine.Args) *pb.Use {
	use := &pb.Use{Kind: string(r.spec.Kind()), Name: r.spec.Name, Args: map[string]*pb.Value{}}
	add := func(params []engine.Param) {
		for _, p := range params {
			if args.Has(p.Name) {
				use.Args[p.Name] = wire.EncodeValue(args[p.Name])
			}
		}
	}
	add(r.spec.Params)
	for _, p := range r.spec.Params {
		if method := args.Method(p.Name); method != nil {
			add(method.Params)
		}
	}
	return use
}

func (r remote) check(args engine.Args, ask bool) error {
	for _, p := range r.spec.Params {
		if method := args.Method(p.Name); method != nil && !slices.Contains(r.plugin.specs, method) {
			return fmt.Errorf("%s = %s is outside the plugin, which cannot call it; name a %s of the same plugin", p.Name, method.Name, p.Type)
		}
	}
	if !ask {
		return nil
	}
	use := r.use(args)
	for _, in := range r.spec.Inputs {
		if args.Has(in.Name) { // it is wired
			use.Args[in.Name] = wire.EncodeValue(true)
		}
	}
	_, err := call(r.plugin, pb.PluginClient.Check, &pb.CheckRequest{Use: use})
	return err
}

func (r remote) rule(args engine.Args) engine.Rule {
	use := r.use(args)
	return func(thresholds []float64, w *engine.Bands) error {
		reply, err := call(r.plugin, pb.PluginClient.Rule, &pb.WindowRequest{Use: use, Window: wire.EncodeWindow(w)})
		if err == nil {
			err = checkThresholds(reply.Thresholds, len(w.Details))
		}
		if err != nil {
			return r.blame(err)
		}
		copy(thresholds, reply.Thresholds)
		return nil
	}
}

func (r remote) shrink(args engine.Args) engine.Shrink {
	use := r.use(args)
	return func(dst, src []float64, threshold float64) error {
		reply, err := call(r.plugin, pb.PluginClient.Shrink, &pb.ShrinkRequest{Use: use, Values: wire.Pack(src), Threshold: threshold})
		if err != nil {
			return r.blame(err)
		}
		values, err := wire.Unpack(reply.Values)
		if err == nil {
			err = checkShrunk(values, len(src))
		}
		if err != nil {
			return r.blame(err)
		}
		copy(dst, values)
		return nil
	}
}

func (r remote) classifier(args engine.Args) engine.Classifier {
	use := r.use(args)
	return func(w *engine.Bands) error {
		reply, err := call(r.plugin, pb.PluginClient.Classify, &pb.WindowRequest{Use: use, Window: wire.EncodeWindow(w)})
		if err == nil {
			err = checkLabels(reply.Labels, len(w.Details))
		}
		if err != nil {
			return r.blame(err)
		}
		for i, label := range reply.Labels {
			w.Details[i].Label = label
		}
		return nil
	}
}
