// Package site is the program's HTTP server: the monitor page, the metrics and the health check.
package site

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"strconv"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/monitor"
	"github.com/pulsegraph/pulsegraph/engine/ward"
)

// DefaultAddress is tried when none is given, and then any free port.
const DefaultAddress = "127.0.0.1:8080"

// Config says where to listen, and for whom.
type Config struct {
	Address   *net.TCPAddr // nil is the default
	Access    monitor.Access
	Cert, Key string // PEM files; empty for plain HTTP
	Ward      string // the page's title
}

// Site is an HTTP address that is held, and not yet served.
type Site struct {
	listener net.Listener
	access   monitor.Access
	tls      *tls.Config // nil for plain HTTP
	ward     string
}

// Listen takes the address.
func (c Config) Listen() (*Site, error) {
	s := &Site{access: c.Access, ward: c.Ward}
	if own, err := os.Hostname(); err == nil && s.access.Token != "" {
		s.access.Hosts = append(s.access.Hosts, own, own+".local")
	}
	if c.Cert != "" {
		pair, err := tls.LoadX509KeyPair(c.Cert, c.Key)
		if err != nil {
			return nil, fmt.Errorf("--tls-cert and --tls-key: %w; give a certificate and its key, as PEM", err)
		}
		s.tls = &tls.Config{Certificates: []tls.Certificate{pair}}
		s.access.Hosts = append(s.access.Hosts, pair.Leaf.DNSNames...)
	} else if c.Address != nil && !c.Address.IP.IsLoopback() {
		slog.Warn("without --tls-cert and --tls-key, the token and the waveforms cross the network unencrypted")
	}
	listener, err := listen(c.Address)
	if err != nil {
		return nil, fmt.Errorf("%w; choose another address with --listen", err)
	}
	s.listener = listener
	return s, nil
}

func listen(address *net.TCPAddr) (net.Listener, error) {
	if address != nil {
		return net.Listen("tcp", address.String())
	}
	if listener, err := net.Listen("tcp", DefaultAddress); err == nil {
		return listener, nil
	}
	return net.Listen("tcp", "127.0.0.1:0")
}

// URL never holds the token, since it goes into logs.
func (s *Site) URL() string {
	scheme := "http://"
	address := s.listener.Addr().(*net.TCPAddr)
	if s.tls != nil {
		scheme = "https://"
	}
	if address.IP.IsUnspecified() {
		return scheme + "localhost:" + strconv.Itoa(address.Port) + "/"
	}
	return scheme + address.String() + "/"
}

// Close lets go of the address.
func (s *Site) Close() { s.listener.Close() }

// Serve answers until ctx ends. metrics may be nil. /healthz is open to all, for probes that have no token.
func (s *Site) Serve(ctx context.Context, log ward.Log, metrics http.Handler, healthy func() bool) error {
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
