package host

import (
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/go-plugin"
	"github.com/hashicorp/go-plugin/runner"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protodesc"

	"github.com/pulsegraph/pulsegraph/plugins/internal/pb"
	"github.com/pulsegraph/pulsegraph/plugins/internal/wire"
)

// startTime is how long a plugin has to shake hands and describe itself.
const startTime = 5 * time.Second

// inherited lists the variables that a plugin gets from the host's environment.
var inherited = []string{"PATH", "HOME", "TMPDIR", "LANG", "LC_ALL", "TZ", "PULSEGRAPH_SIMD", "SYSTEMROOT", "USERPROFILE", "TEMP", "TMP"}

// process is one life of a plugin.
type process struct {
	pb.PluginClient
	offer  *pb.DescribeReply
	child  *child
	client *plugin.Client
}

// start runs a program and asks what it offers. Cancelling ctx abandons the start.
func start(ctx context.Context, prog program, limits *limits, log *slog.Logger) (*process, error) {
	if err := prog.verify(); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, limits.start)
	defer cancel()

	cmd := exec.Command(prog.path)
	cmd.Dir = filepath.Dir(prog.path)
	p := &process{child: newChild(cmd, limits.drain, log)}
	var sockets string
	p.client = plugin.NewClient(&plugin.ClientConfig{
		HandshakeConfig:  wire.Handshake,
		Plugins:          wire.Plugins(nil),
		AllowedProtocols: []plugin.Protocol{plugin.ProtocolGRPC},
		Logger:           hclog.NewNullLogger(),
		SkipHostEnv:      true,
		StartTimeout:     2 * limits.start, // so that ctx ends first, and the cause is known
		SyncStdout:       &lines{log: log},
		SyncStderr:       &lines{log: log},
		UnixSocketConfig: &plugin.UnixSocketConfig{TempDir: socketRoot()},
		GRPCDialOptions: []grpc.DialOption{
			grpc.WithStaticStreamWindowSize(wire.FlowWindow), grpc.WithStaticConnWindowSize(wire.FlowWindow),
			grpc.WithReadBufferSize(wire.Buffer), grpc.WithWriteBufferSize(wire.Buffer),
			grpc.WithIdleTimeout(0), grpc.WithDefaultCallOptions(grpc.ForceCodecV2(wire.Codec{})),
		},
		RunnerFunc: func(_ hclog.Logger, handshake *exec.Cmd, dir string) (_ runner.Runner, err error) {
			sockets = dir
			cmd.Env, err = environment(handshake.Env)
			return p.child, err
		},
	})

	// Parts of go-plugin's start have no deadline, but all of them return once the process is dead.
	spare := context.AfterFunc(ctx, p.child.end)
	err := p.connect(ctx)
	late := !spare()
	// The connection is never made twice, so the socket can go now, and a killed host leaves none behind.
	_ = os.RemoveAll(sockets)
	if err != nil || late {
		p.stop()
		return nil, p.explain(err, late, limits.start)
	}
	return p, nil
}

func (p *process) connect(ctx context.Context) error {
	conn, err := p.client.Client()
	if err != nil {
		return err
	}
	service, err := conn.Dispense(wire.Service)
	if err != nil {
		return err
	}
	p.PluginClient = service.(pb.PluginClient)
	p.offer, err = p.Describe(ctx, new(pb.DescribeRequest))
	return err
}

// explain says why a process, now stopped, did not start. An outage is worth another attempt.
func (p *process) explain(err error, late bool, limit time.Duration) error {
	greeting := p.child.stdout.opening
	fields := strings.Split(greeting, "|")
	switch {
	case p.child.cmd.Process == nil && errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("it cannot be run: the file, or the interpreter on its first line, is missing (%w)", err)
	case p.child.cmd.Process == nil:
		return fmt.Errorf("it cannot be run: %w", err)
	case late:
		return fmt.Errorf("it did not answer within %v of starting", limit)
	case greeting == "" && !p.child.cmd.ProcessState.Exited():
		return outage{fmt.Errorf("it ended at start (%v)", p.child.cmd.ProcessState)}
	case greeting == "":
		return fmt.Errorf("it exited at start (%v), with no handshake", p.child.cmd.ProcessState)
	case len(fields) < 4:
		return fmt.Errorf("it printed %.60q where the handshake belongs", greeting)
	case fields[1] != strconv.Itoa(wire.Version):
		return fmt.Errorf("it speaks protocol version %.10s, and this pulsegraph speaks %d; rebuild it for this release", fields[1], wire.Version)
	case status.Code(err) == codes.Unavailable:
		return outage{fmt.Errorf("it did not describe itself: %.300s", status.Convert(err).Message())}
	case p.PluginClient == nil:
		return fmt.Errorf("its handshake %.120q failed: %w", greeting, err)
	}
	return fmt.Errorf("it did not describe itself: %.300s", status.Convert(err).Message())
}

// stop kills the process and waits for it. It has no state to save, and go-plugin's polite shutdown
// would wait for ever on a frozen one.
func (p *process) stop() {
	p.child.end()
	p.client.Kill()
}

// environment returns a plugin's whole environment. It includes the protocol's compiled schema,
// from which a script can build its message types with no generated code.
func environment(handshake []string) ([]string, error) {
	schema, err := proto.Marshal(protodesc.ToFileDescriptorProto(pb.File_pulsegraph_plugin_v1_plugin_proto))
	env := append(handshake, "PULSEGRAPH_PLUGIN_SCHEMA="+base64.StdEncoding.EncodeToString(schema))
	for _, name := range inherited {
		if value, ok := os.LookupEnv(name); ok {
			env = append(env, name+"="+value)
		}
	}
	return env, err
}

// socketRoot returns a temporary folder whose path leaves room for a socket's, which has 103 bytes at most.
func socketRoot() string {
	const longest = 60
	if dir := os.TempDir(); runtime.GOOS == "windows" || len(dir) <= longest && filepath.IsAbs(dir) {
		return dir
	}
	return "/tmp"
}
