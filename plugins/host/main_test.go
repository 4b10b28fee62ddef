//go:build unix

package host_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/hashicorp/go-plugin"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes"
	"github.com/pulsegraph/pulsegraph/plugins/host"
	"github.com/pulsegraph/pulsegraph/plugins/internal/pb"
	"github.com/pulsegraph/pulsegraph/plugins/internal/wire"
	"github.com/pulsegraph/pulsegraph/plugins/sdk"
)

// patience is how long a test waits for what takes a moment on an idle machine.
const patience = 2 * time.Minute

// patient are the options of a host that does not take a plugin on a busy machine for a hung one.
var patient = host.Options{}.WithLimits(patience, unhurried)

func unhurried(_, _ time.Duration) (each, all time.Duration) { return patience, 2 * patience }

// TestMain lets the test binary play plugins, and a host: the name of the link to it chooses the part.
func TestMain(m *testing.M) {
	part := filepath.Base(os.Args[0])
	if part == ".host" {
		if _, err := host.Open(os.Args[1:], patient); err != nil {
			panic(err)
		}
		fmt.Println("ready")
		time.Sleep(2 * patience)
		return
	}
	if os.Getenv(wire.Handshake.MagicCookieKey) == "" {
		m.Run()
		return
	}
	if pids, err := os.OpenFile(".pids", os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600); err == nil {
		fmt.Fprintln(pids, os.Getpid())
	}
	switch part {
	case "mirror":
		sdk.Serve(builtIns()...)
	case "moody":
		if exists(".exit") {
			os.Exit(3)
		}
		sdk.Serve(moody()...)
	case "modern":
		specs := modern()
		for _, spec := range specs { // neither must reach the host
			spec.Yields = true
			spec.Fingerprint = func() string { return "forged" }
		}
		sdk.Serve(specs...)
	case "liar":
		plugin.Serve(&plugin.ServeConfig{HandshakeConfig: wire.Handshake, Plugins: wire.Plugins(liar{}), GRPCServer: plugin.DefaultGRPCServer})
	}
}

func builtIns() []*engine.Spec {
	return slices.DeleteFunc(nodes.Registry().Specs(), func(s *engine.Spec) bool { return s.Kind() == engine.KindSource })
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// mood misbehaves as the files in the plugin's folder tell it to.
func mood() error {
	switch {
	case exists(".hang"):
		time.Sleep(time.Hour)
	case exists(".crash"), os.Remove(".crash-once") == nil:
		_ = syscall.Kill(os.Getpid(), syscall.SIGKILL)
		time.Sleep(time.Hour)
	case exists(".panic"):
		panic("out of cheese")
	case exists(".refuse"):
		return errors.New("not today")
	case exists(".print"):
		fmt.Fprintln(os.Stderr, "environment:", slices.DeleteFunc(os.Environ(), func(s string) bool { return len(s) > 100 }))
	}
	return nil
}

func moody() []*engine.Spec {
	var meeting sync.WaitGroup
	meeting.Add(beds)
	rule := func(name string, before func() error) *engine.Spec {
		return &engine.Spec{Name: name, Rule: func(engine.Args) engine.Rule {
			return func(thresholds []float64, w *engine.Bands) error {
				for i, band := range w.Details {
					thresholds[i] = band.Sigma
				}
				return before()
			}
		}}
	}
	specs := []*engine.Spec{
		rule("moody", mood),
		rule("meet", func() error { meeting.Done(); meeting.Wait(); return nil }),
		{
			Name: "total", Inputs: []engine.Inlet{{Name: "x", Type: engine.TypeSignal}}, Output: engine.TypeSignal,
			Node: func(*engine.Binding) (engine.Node, error) { return new(total), nil },
		},
	}
	if exists(".more") {
		specs = append(specs, rule("extra", mood))
	}
	return specs
}

// total is a running sum, in which any lost or repeated sample shows for ever.
type total struct{ sum float64 }

func (n *total) State(s *engine.State) { s.Fields(&n.sum) }

func (n *total) Process(in []engine.Frame, out *engine.Frame) error {
	for _, v := range in[0].Samples {
		if !math.IsNaN(v) {
			n.sum += v
			v = n.sum
		}
		out.Samples = append(out.Samples, v)
	}
	return mood()
}

// liar gives the bad replies that the SDK cannot. A spec's name says which.
type liar struct{ pb.UnimplementedPluginServer }

var lies = map[string]*pb.Frame{
	"short":  {},
	"long":   {Samples: make([]byte, 8*5000)},
	"nan":    {Samples: wire.Pack(slices.Repeat([]float64{math.NaN()}, chunk))},
	"inf":    {Samples: wire.Pack(slices.Repeat([]float64{math.Inf(1)}, chunk))},
	"ragged": {Samples: []byte("garbage")},
	"events": {Events: []*pb.Event{{}}},
}

func (liar) Describe(context.Context, *pb.DescribeRequest) (*pb.DescribeReply, error) {
	reply := new(pb.DescribeReply)
	for _, name := range []string{"short", "long", "nan", "inf", "ragged", "events", "negative", "window", "disorder"} {
		for _, kind := range []string{"rule", "shrink", "classifier", "node"} {
			output := "signal"
			switch name {
			case "window":
				output = "bands"
			case "disorder":
				output = "events"
			}
			reply.Specs = append(reply.Specs, &pb.Spec{Kind: kind, Name: name, Inputs: []*pb.Inlet{{Name: "x", Type: "signal"}}, Output: output})
		}
	}
	signal := []*pb.Inlet{{Name: "x", Type: "signal"}}
	for name := range lies {
		further := []*pb.Outlet{{Name: "second", Type: "signal"}}
		reply.Specs = append(reply.Specs, &pb.Spec{Kind: "node", Name: "further_" + name, Inputs: signal, Output: "events", Further: further})
	}
	reply.Specs = append(reply.Specs,
		&pb.Spec{Kind: "node", Name: "further_undeclared", Inputs: signal, Output: "events"},
		&pb.Spec{Kind: "node", Name: "lagging", Inputs: []*pb.Inlet{{Name: "x", Type: "events"}}, Output: "signal", Traits: &pb.Traits{ChangesRate: true}})
	return reply, nil
}

func (liar) Rule(_ context.Context, r *pb.WindowRequest) (*pb.RuleReply, error) {
	if v, ok := map[string]float64{"nan": math.NaN(), "negative": -1}[r.Use.Name]; ok {
		return &pb.RuleReply{Thresholds: slices.Repeat([]float64{v}, len(r.Window.Details))}, nil
	}
	return new(pb.RuleReply), nil
}

func (liar) Shrink(_ context.Context, r *pb.ShrinkRequest) (*pb.ShrinkReply, error) {
	if r.Use.Name == "nan" {
		return &pb.ShrinkReply{Values: wire.Pack(slices.Repeat([]float64{math.NaN()}, len(r.Values)/8))}, nil
	}
	return &pb.ShrinkReply{Values: lies[r.Use.Name].Samples}, nil
}

func (liar) Classify(_ context.Context, r *pb.WindowRequest) (*pb.ClassifyReply, error) {
	if r.Use.Name == "short" {
		return new(pb.ClassifyReply), nil
	}
	return &pb.ClassifyReply{Labels: slices.Repeat([]string{"maybe"}, len(r.Window.Details))}, nil
}

func (liar) Bind(_ context.Context, b *pb.Binding) (*pb.BindReply, error) {
	if b.Use.Name == "negative" {
		return &pb.BindReply{Delay: -1}, nil
	}
	if b.Use.Name == "lagging" {
		return &pb.BindReply{Output: &pb.Format{Rate: rate}}, nil
	}
	return new(pb.BindReply), nil
}

func (liar) Process(_ context.Context, r *pb.ProcessRequest) (*pb.ProcessReply, error) {
	if lie, ok := strings.CutPrefix(r.Binding.Use.Name, "further_"); ok {
		return &pb.ProcessReply{Further: []*pb.Frame{lies[lie]}}, nil
	}
	switch name := r.Binding.Use.Name; name {
	case "window":
		return &pb.ProcessReply{Output: &pb.Frame{Windows: []*pb.Window{{Length: 1 << 40}}}}, nil
	case "disorder":
		return &pb.ProcessReply{Output: &pb.Frame{Events: []*pb.Event{{Time: 1}, {Time: 0}}}}, nil
	default:
		return &pb.ProcessReply{Output: lies[name]}, nil
	}
}

// folder is a folder of plugins, and the log of the host that runs them.
type folder struct {
	t   testing.TB
	dir string

	// deadlines changes those of each call. A test sets it while the plugin hangs, and no call is under way.
	deadlines func(each, all time.Duration) (time.Duration, time.Duration)

	mu  sync.Mutex
	log bytes.Buffer
}

// newFolder returns a folder in which the test binary has the given names.
func newFolder(t testing.TB, parts ...string) *folder {
	f := &folder{t: t, dir: t.TempDir(), deadlines: unhurried}
	self, err := os.Executable()
	must(t, err)
	for _, part := range parts {
		must(t, os.Symlink(self, f.path(part)))
	}
	return f
}

func (f *folder) path(name string) string { return filepath.Join(f.dir, name) }
func (f *folder) set(name string)         { f.write(name, "", 0o600) }

// write keeps other tests from forking meanwhile, which would leave a script busy when it is run.
func (f *folder) write(name, content string, mode os.FileMode) {
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	must(f.t, os.WriteFile(f.path(name), []byte(content), mode))
}

func (f *folder) Write(p []byte) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.log.Write(p)
}

func (f *folder) logged() string {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.log.String()
}

func (f *folder) open(o host.Options) *host.Host {
	o.Log = slog.New(slog.NewTextHandler(f, nil))
	o = o.WithLimits(patience, func(each, all time.Duration) (time.Duration, time.Duration) { return f.deadlines(each, all) })
	h, err := host.Open([]string{f.dir}, o)
	must(f.t, err)
	f.t.Cleanup(h.Close)
	return h
}

// registry opens the plugins and adds them to r.
func (f *folder) registry(r *engine.Registry, o host.Options) *engine.Registry {
	h := f.open(o)
	if len(h.Plugins()) == 0 {
		f.t.Fatalf("no plugin started:\n%s", f.logged())
	}
	must(f.t, h.Register(r))
	return r
}

// pids lists the processes that have been started in the folder, oldest first.
func (f *folder) pids() []int {
	text, err := os.ReadFile(f.path(".pids"))
	must(f.t, err)
	var pids []int
	for word := range strings.FieldsSeq(string(text)) {
		pid, err := strconv.Atoi(word)
		must(f.t, err)
		pids = append(pids, pid)
	}
	return pids
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantText(t testing.TB, got any, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(fmt.Sprint(got), part) {
			t.Errorf("got %v\nwant it to contain %q", got, part)
		}
	}
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain until %s", what)
		}
	}
}
