package nats

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	gonats "github.com/nats-io/nats.go"
	"github.com/rogpeppe/go-internal/lockedfile"
)

const (
	defaultListen = "127.0.0.1:4222"
	maxPayload    = 8 << 20         // room for the checkpoints of graphs with long windows
	syncEvery     = 5 * time.Second // the most that a power failure loses
	startTime     = 2 * time.Minute // recovering a large store takes a while
)

// Embedded describes a NATS server to run inside the process.
type Embedded struct {
	Dir    string // where it stores
	Listen string // HOST:PORT; empty leaves it to Config, and else to 127.0.0.1:4222; "none" opens no port
	MQTT   string // HOST:PORT; empty leaves it to Config
	Config string // path of a NATS configuration file, for users, TLS or a cluster; may be empty
	Logger *slog.Logger
}

// Server is a running embedded server.
type Server struct {
	server *server.Server
	login  gonats.Option
	unlock func()
	alone  bool
}

// Start starts the server. It refuses to listen beyond loopback without authentication.
func (e Embedded) Start() (*Server, error) {
	o, err := e.options()
	if err != nil {
		return nil, err
	}
	s := &Server{login: gonats.UserInfo(o.Username, o.Password), alone: o.Cluster.Port == 0}
	if o.Authorization != "" {
		s.login = gonats.Token(o.Authorization)
	} else if len(o.Users)+len(o.Nkeys) > 0 {
		own := &server.User{Username: "pulsegraph-" + rand.Text(), Password: rand.Text()}
		o.Users, s.login = append(o.Users, own), gonats.UserInfo(own.Username, own.Password)
	}
	if s.unlock, err = lock(o.StoreDir); err != nil {
		return nil, err
	}
	if s.server, err = server.NewServer(o); err != nil {
		s.unlock()
		return nil, fmt.Errorf("the embedded NATS server: %w", err)
	}
	log := &serverLog{logger: e.Logger}
	s.server.SetLogger(log, false, false)
	s.server.Start()
	for began := time.Now(); log.fatal() != nil || !s.server.ReadyForConnections(50*time.Millisecond); {
		if err := log.fatal(); err != nil || time.Since(began) > startTime {
			s.Close()
			return nil, fmt.Errorf("the embedded NATS server did not start: %w; is another running? Choose an address with --nats-listen",
				cmp.Or(err, os.ErrDeadlineExceeded))
		}
	}
	return s, nil
}

func (e Embedded) options() (*server.Options, error) {
	o := new(server.Options)
	if e.Config != "" {
		if err := o.ProcessConfigFile(e.Config); err != nil {
			return nil, fmt.Errorf("%s: %w", e.Config, err)
		}
	}
	o.JetStream, o.NoSigs, o.StoreDir = true, true, cmp.Or(o.StoreDir, e.Dir)
	o.ServerName, o.MaxPayload = cmp.Or(o.ServerName, "pulsegraph"), cmp.Or(o.MaxPayload, maxPayload)
	o.SyncInterval = cmp.Or(o.SyncInterval, syncEvery)
	if e.Listen == "" && o.Port == 0 {
		e.Listen = defaultListen
	}
	var err1, err2 error
	if o.DontListen = e.Listen == "none"; !o.DontListen && e.Listen != "" {
		o.Host, o.Port, err1 = splitAddress(e.Listen)
	}
	if e.MQTT != "" {
		o.MQTT.Host, o.MQTT.Port, err2 = splitAddress(e.MQTT)
	}
	if err := cmp.Or(err1, err2); err != nil {
		return nil, err
	}
	guarded := o.NoAuthUser == "" && (len(o.Users)+len(o.Nkeys) > 0 || o.Username != "" || o.Authorization != "")
	for _, listener := range []struct {
		host    *string
		port    int
		guarded bool
	}{
		{&o.Host, o.Port, guarded},
		{&o.MQTT.Host, o.MQTT.Port, guarded && o.MQTT.NoAuthUser == ""},
		{&o.Websocket.Host, o.Websocket.Port, guarded && o.Websocket.NoAuthUser == ""},
		{&o.LeafNode.Host, o.LeafNode.Port, guarded},
		{&o.Cluster.Host, o.Cluster.Port, o.Cluster.Username != "" || o.Cluster.TLSConfig != nil},
		{&o.Gateway.Host, o.Gateway.Port, o.Gateway.Username != "" || o.Gateway.TLSConfig != nil},
		{&o.HTTPHost, o.HTTPPort + o.HTTPSPort, false},
	} {
		*listener.host = cmp.Or(*listener.host, "127.0.0.1")
		if ip := net.ParseIP(*listener.host); listener.port != 0 && !listener.guarded && *listener.host != "localhost" && !ip.IsLoopback() {
			return nil, fmt.Errorf("%s is beyond loopback, and that needs authentication; make users with pulsegraph grant, and pass the file as --nats-config",
				net.JoinHostPort(*listener.host, strconv.Itoa(max(listener.port, 0))))
		}
	}
	return o, nil
}

// splitAddress parses HOST:PORT as the net package would listen on it.
func splitAddress(address string) (string, int, error) {
	host, text, err := net.SplitHostPort(address)
	port, err2 := strconv.ParseUint(text, 10, 16)
	if err != nil || err2 != nil {
		return "", 0, fmt.Errorf("%q is not an address to listen on; write it as 127.0.0.1:4222", address)
	}
	return cmp.Or(host, "0.0.0.0"), cmp.Or(int(port), server.RANDOM_PORT), nil
}

// lock keeps a second server out of a store, which it would ruin.
func lock(dir string) (unlock func(), err error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("%w; choose another folder with --data", err)
	}
	type result struct {
		unlock func()
		err    error
	}
	got, abandoned := make(chan result), make(chan struct{})
	go func() {
		var r result
		r.unlock, r.err = lockedfile.MutexAt(filepath.Join(dir, "lock")).Lock()
		select {
		case got <- r:
		case <-abandoned:
			if r.err == nil {
				r.unlock()
			}
		}
	}()
	select {
	case r := <-got:
		return r.unlock, r.err
	case <-time.After(3 * time.Second):
		close(abandoned)
		return nil, fmt.Errorf("%s is in use by another pulsegraph serve; stop it, join it with --nats, or choose another folder with --data", dir)
	}
}

// URL returns the address that clients connect to.
func (s *Server) URL() string { return s.server.ClientURL() }

// Alone reports whether the server is no part of a cluster.
func (s *Server) Alone() bool { return s.alone }

// Connect connects to a ward from inside the process, with every permission.
func (s *Server) Connect(wardID string) (*Conn, error) {
	return connect("", wardID, gonats.InProcessServer(s.server), s.login)
}

// Close flushes the store and stops the server.
func (s *Server) Close() {
	s.server.Shutdown()
	s.server.WaitForShutdown()
	s.unlock()
}

// serverLog passes on the server's warnings and errors, and keeps the one that stopped it.
type serverLog struct {
	logger *slog.Logger
	mutex  sync.Mutex
	err    error
}

func (l *serverLog) fatal() error {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return l.err
}

func (l *serverLog) Fatalf(format string, v ...any) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.err = cmp.Or(l.err, fmt.Errorf(format, v...))
}

func (l *serverLog) Errorf(format string, v ...any) {
	l.logger.Error("NATS: " + fmt.Sprintf(format, v...))
}
func (l *serverLog) Warnf(format string, v ...any) {
	l.logger.Warn("NATS: " + fmt.Sprintf(format, v...))
}
func (l *serverLog) Noticef(string, ...any) {}
func (l *serverLog) Debugf(string, ...any)  {}
func (l *serverLog) Tracef(string, ...any)  {}
