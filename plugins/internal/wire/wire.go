// Package wire holds what both ends of the plugin protocol share: the handshake, and the
// translation between the engine's values and the protocol's messages.
package wire

import (
	"context"
	"math"

	"github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"

	"github.com/pulsegraph/pulsegraph/plugins/internal/pb"
)

// Version is the protocol's major version, the second field of the handshake line.
const Version = 1

const (
	// MaxMessage is the most that protocol buffers can carry, in bytes.
	MaxMessage = math.MaxInt32
	// FlowWindow is a fixed HTTP/2 window, in bytes. Left to size the window itself, gRPC sends a
	// ping with every call.
	FlowWindow = 16 << 20
	// Buffer is the size of each socket buffer: enough for a usual window in one system call.
	Buffer = 256 << 10
)

// Handshake tells a plugin that Pulsegraph started it.
var Handshake = plugin.HandshakeConfig{ProtocolVersion: Version, MagicCookieKey: "PULSEGRAPH_PLUGIN", MagicCookieValue: "1"}

// Service is the name under which go-plugin dispenses a pb.PluginClient.
const Service = "pulsegraph"

// Plugins returns the protocol as go-plugin takes it. The host has no server, and passes nil.
func Plugins(server pb.PluginServer) plugin.PluginSet {
	return plugin.PluginSet{Service: service{server: server}}
}

type service struct {
	plugin.NetRPCUnsupportedPlugin
	server pb.PluginServer
}

func (s service) GRPCServer(_ *plugin.GRPCBroker, g *grpc.Server) error {
	pb.RegisterPluginServer(g, s.server)
	return nil
}

func (service) GRPCClient(_ context.Context, _ *plugin.GRPCBroker, c *grpc.ClientConn) (any, error) {
	return pb.NewPluginClient(c), nil
}
