package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/monitor"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/spf13/cobra"
)

const (
	defaultListen = "127.0.0.1:8080"
	tokenVariable = "PULSEGRAPH_TOKEN"
)

// webFlags are the flags of every command that offers the monitor page.
type webFlags struct {
	address   string
	access    monitor.Access
	cert, key string
	ward      fmt.Stringer // the value of --ward; nil in a command without it
}

// add follows natsFlags.add, where a command has both.
func (f *webFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.address, "listen", "", "the HTTP `ADDRESS` (default "+defaultListen+", or a free port if that is taken)")
	flags.StringVar(&f.access.Token, "token", "", "ask browsers for this `SECRET`, as any address beyond loopback must; also from "+tokenVariable)
	flags.StringVar(&f.cert, "tls-cert", "", "serve HTTPS with the certificate in this PEM `FILE`")
	flags.StringVar(&f.key, "tls-key", "", "the PEM `FILE` with that certificate's key")
	flags.StringSliceVar(&f.access.Hosts, "host", nil, "a `NAME` that browsers use for this server, besides its own and its certificate's")
	cmd.MarkFlagsRequiredTogether("tls-cert", "tls-key")
	if ward := flags.Lookup("ward"); ward != nil {
		f.ward = ward.Value
	}
}

// site is an HTTP address that is held, and not yet served.
type site struct {
	listener net.Listener
	access   monitor.Access
	tls      *tls.Config // nil for plain HTTP
	ward     string
}

func (f *webFlags) listen() (*site, error) {
	s := &site{access: f.access}
	s.access.Token = cmp.Or(strings.TrimSpace(f.access.Token), strings.TrimSpace(os.Getenv(tokenVariable)))
	if f.ward != nil {
		s.ward = f.ward.String()
	}
	given := cmp.Or(f.address, defaultListen)
	address, err := net.ResolveTCPAddr("tcp", given)
	if err != nil {
		return nil, usagef("--listen: %v; write it as %s", err, defaultListen)
	}
	if !address.IP.IsLoopback() && s.access.Token == "" {
		return nil, usagef("--listen %s is beyond loopback, and that needs a token; set %s, or pass --token", given, tokenVariable)
	}
	host, _, _ := net.SplitHostPort(given)
	s.access.Hosts = append(s.access.Hosts, host)
	if own, err := os.Hostname(); err == nil && s.access.Token != "" {
		s.access.Hosts = append(s.access.Hosts, own, own+".local")
	}
	if f.cert != "" {
		pair, err := tls.LoadX509KeyPair(f.cert, f.key)
		if err != nil {
			return nil, fmt.Errorf("--tls-cert and --tls-key: %w; give a certificate and its key, as PEM", err)
		}
		s.tls, s.access.Hosts = &tls.Config{Certificates: []tls.Certificate{pair}}, append(s.access.Hosts, pair.Leaf.DNSNames...)
	} else if !address.IP.IsLoopback() {
		slog.Warn("without --tls-cert and --tls-key, the token and the waveforms cross the network unencrypted")
	}
	s.listener, err = net.Listen("tcp", address.String())
	if err != nil && f.address == "" {
		s.listener, err = net.Listen("tcp", "127.0.0.1:0")
	}
	if err != nil {
		return nil, fmt.Errorf("%w; choose another address with --listen", err)
	}
	return s, nil
}

// url never holds the token, since it goes into logs.
func (s *site) url() string {
	scheme, address := "http://", s.listener.Addr().(*net.TCPAddr)
	if s.tls != nil {
		scheme = "https://"
	}
	if address.IP.IsUnspecified() {
		return scheme + "localhost:" + strconv.Itoa(address.Port) + "/"
	}
	return scheme + address.String() + "/"
}

func (s *site) close() { s.listener.Close() }

// serve answers until ctx ends. metrics may be nil. /healthz is open to all, for probes that have no token.
func (s *site) serve(ctx context.Context, log ward.Log, metrics http.Handler, healthy func() bool) error {
	page := monitor.New(log, s.ward)
	defer page.Close()
	mux := http.NewServeMux()
	mux.Handle("/", s.access.Guard(page))
	if metrics != nil {
		mux.Handle("GET /metrics", s.access.Guard(metrics))
	}
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		if !healthy() {
			http.Error(w, "not taking frames", http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})
	server := &http.Server{
		Handler: mux, ReadTimeout: 10 * time.Second, IdleTimeout: time.Minute,
		ErrorLog: slog.NewLogLogger(slog.Default().Handler(), slog.LevelDebug), // mostly the failed handshakes of strangers
	}
	defer context.AfterFunc(ctx, func() { server.Close() })()
	listener := s.listener
	if s.tls != nil {
		listener = tls.NewListener(listener, s.tls)
	}
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}
