// Package sdk turns a Go program into a Pulsegraph plugin.
//
// A plugin describes its rules, shrink functions, classifiers and nodes with the same [engine.Spec]
// values as the built-in ones, and passes them to [Serve].
//
// The process keeps nothing between calls, so that the host can replace it at any moment. Each call
// runs the spec's constructor, and calls run concurrently. A node is then restored from the state
// that came with the call: a field that its State method leaves out starts afresh every time.
package sdk

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/plugins/internal/wire"
)

// Serve offers specs to the Pulsegraph that started this program, and ends the program when that
// ends. What the program prints from then on goes to the host's log.
func Serve(specs ...*engine.Spec) {
	s, err := newServer(specs)
	if err == nil && os.Getenv(wire.Handshake.MagicCookieKey) != wire.Handshake.MagicCookieValue {
		err = fmt.Errorf("this is a plugin, which pulsegraph starts; try: pulsegraph plugin check %s", os.Args[0])
	}
	if err != nil {
		fmt.Fprintf(os.Stderr, "%s: %v\n", filepath.Base(os.Args[0]), err)
		os.Exit(1)
	}
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin) // the host holds the other end for as long as it lives
		os.Exit(0)
	}()
	plugin.Serve(&plugin.ServeConfig{
		HandshakeConfig: wire.Handshake,
		Plugins:         wire.Plugins(s),
		Logger:          hclog.New(&hclog.LoggerOptions{Level: hclog.Error, DisableTime: true}),
		GRPCServer: func(options []grpc.ServerOption) *grpc.Server {
			return grpc.NewServer(append(options,
				grpc.MaxRecvMsgSize(wire.MaxMessage), grpc.ForceServerCodecV2(wire.Codec{}),
				grpc.StaticStreamWindowSize(wire.FlowWindow), grpc.StaticConnWindowSize(wire.FlowWindow),
				grpc.ReadBufferSize(wire.Buffer), grpc.WriteBufferSize(wire.Buffer),
				grpc.NumStreamWorkers(uint32(runtime.GOMAXPROCS(0))),
				grpc.UnaryInterceptor(contain),
			)...)
		},
	})
	os.Exit(0)
}

// contain turns a panic into the error of one call, so that the calls of other beds go on.
func contain(ctx context.Context, request any, _ *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (reply any, err error) {
	defer func() {
		if r := recover(); r != nil {
			debug.PrintStack()
			err = fmt.Errorf("panic: %v", r)
		}
	}()
	return handle(ctx, request)
}
