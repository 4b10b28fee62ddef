package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/spf13/cobra"
)

const defaultListen = "127.0.0.1:8080"

// webFlags are the flags of every command that offers the monitor page.
type webFlags struct {
	address string
}

func (f *webFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.address, "listen", "", "the HTTP `ADDRESS` (default "+defaultListen+", or a free port if that is taken)")
}

// site is an HTTP address that is held, and not yet served.
type site struct {
	listener net.Listener
}

func (f *webFlags) listen() (*site, error) {
	listener, err := net.Listen("tcp", cmp.Or(f.address, defaultListen))
	if err != nil && f.address == "" {
		listener, err = net.Listen("tcp", "127.0.0.1:0")
	}
	if err != nil {
		return nil, fmt.Errorf("%w; choose another address with --listen", err)
	}
	return &site{listener}, nil
}

func (s *site) url() string { return "http://" + s.listener.Addr().String() + "/" }

func (s *site) close() { s.listener.Close() }

// serve answers until ctx ends. metrics may be nil.
func (s *site) serve(ctx context.Context, _ ward.Log, metrics http.Handler, healthy func() bool) error {
	mux := http.NewServeMux()
	if metrics != nil {
		mux.Handle("GET /metrics", metrics)
	}
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		if !healthy() {
			http.Error(w, "not taking frames", http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})
	server := &http.Server{Handler: mux, ReadHeaderTimeout: 10 * time.Second}
	defer context.AfterFunc(ctx, func() { server.Close() })()
	if err := server.Serve(s.listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}
