package nats

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	gonats "github.com/nats-io/nats.go"
	"github.com/rogpeppe/go-internal/lockedfile"
)

const (
	startTime = 2 * time.Minute // recovering a large store takes a while
	roomToGo  = 16 << 20        // free bytes with which a full store is opened again
)

// Server is a running embedded server.
type Server struct {
	options *server.Options
	login   gonats.Option
	log     serverLog
	running atomic.Pointer[server.Server]
	close   func()
}

// Start starts the server. It refuses to listen beyond loopback without authentication.
func (e Embedded) Start() (*Server, error) {
	o, err := e.options()
	if err != nil {
		return nil, err
	}
	s := &Server{options: o, login: gonats.UserInfo(o.Username, o.Password), log: serverLog{logger: e.Logger}}
	if o.Authorization != "" {
		s.login = gonats.Token(o.Authorization)
	} else if len(o.Users)+len(o.Nkeys) > 0 {
		own := &server.User{Username: "pulsegraph-" + rand.Text(), Password: rand.Text()}
		o.Users, s.login = append(o.Users, own), gonats.UserInfo(own.Username, own.Password)
	}
	unlock, err := lock(o.StoreDir)
	if err != nil {
		return nil, err
	}
	if err := s.start(); err != nil {
		unlock()
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() {
		defer close(done)
		s.watch(ctx)
	}()
	s.close = func() {
		stop()
		<-done
		s.shutDown()
		unlock()
	}
	return s, nil
}

func (s *Server) start() error {
	running, err := server.NewServer(s.options.Clone())
	if err != nil {
		return fmt.Errorf("the embedded NATS server: %w", err)
	}
	s.log.fatal.Store(nil)
	s.log.storeFailed.Store(false)
	s.running.Store(running)
	running.SetLogger(&s.log, false, false)
	running.Start()
	for began := time.Now(); s.log.fatal.Load() != nil || !running.ReadyForConnections(50*time.Millisecond); {
		if cause := s.log.fatal.Load(); cause != nil || time.Since(began) > startTime {
			s.shutDown()
			return fmt.Errorf("the embedded NATS server did not start: %s; if another is running, choose an address with --nats-listen",
				*cmp.Or(cause, new("it took too long")))
		}
	}
	if address, ok := running.Addr().(*net.TCPAddr); ok {
		s.options.Port = address.Port // the same again after a restart
	}
	return nil
}

func (s *Server) shutDown() {
	s.running.Load().Shutdown()
	s.running.Load().WaitForShutdown()
}

// watch restarts the server when its disk has been full and has room again. After one failed write
// JetStream takes no other until it is restarted.
func (s *Server) watch(ctx context.Context) {
	for told, tick := false, time.Tick(time.Second); ; {
		select {
		case <-ctx.Done():
			return
		case <-tick:
		}
		if s.Storing() {
			told = false
			continue
		}
		if !told {
			s.log.logger.Error("the store is full or failing, and takes no frames; free 16 MiB or more, and it goes on by itself", "data", s.options.StoreDir)
		}
		told = true
		probe := filepath.Join(s.options.StoreDir, "probe")
		err := os.WriteFile(probe, make([]byte, roomToGo), 0o600)
		if os.Remove(probe); err == nil {
			s.shutDown()
			err = s.start()
		}
		if err == nil {
			s.log.logger.Warn("the store has room again, and takes frames")
		}
	}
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
func (s *Server) URL() string { return s.running.Load().ClientURL() }

// Storing reports whether the store takes writes.
func (s *Server) Storing() bool {
	return !s.log.storeFailed.Load() && s.running.Load().JetStreamEnabled()
}

// Alone reports whether the server is no part of a cluster.
func (s *Server) Alone() bool { return s.options.Cluster.Port == 0 }

// Connect connects to a ward from inside the process, with every permission.
func (s *Server) Connect(wardID string) (*Conn, error) {
	c, err := connect("", wardID, gonats.InProcessServer(pipe{s}), s.login)
	if err == nil {
		c.appender.reuse = s.Alone()
	}
	return c, err
}

// pipe connects to whichever server is running at the time.
type pipe struct{ *Server }

func (p pipe) InProcessConn() (net.Conn, error) { return p.running.Load().InProcessConn() }

// Close flushes the store and stops the server.
func (s *Server) Close() { s.close() }

// serverLog passes on the server's warnings and errors, and notes those that stop it.
type serverLog struct {
	logger      *slog.Logger
	fatal       atomic.Pointer[string]
	storeFailed atomic.Bool
	passed      sync.Map // when each kind of message was last logged
}

func (l *serverLog) Fatalf(format string, v ...any) {
	l.fatal.CompareAndSwap(nil, new(fmt.Sprintf(format, v...)))
}

func (l *serverLog) Errorf(format string, v ...any) {
	text := fmt.Sprintf(format, v...)
	if strings.Contains(strings.ToLower(text), "critical write error") {
		l.storeFailed.Store(true)
	}
	l.pass(slog.LevelError, format, text)
}

func (l *serverLog) Warnf(format string, v ...any) {
	l.pass(slog.LevelWarn, format, fmt.Sprintf(format, v...))
}

// pass logs a message, unless one of its kind was logged in the last ten seconds.
func (l *serverLog) pass(level slog.Level, kind, text string) {
	if last, ok := l.passed.Load(kind); !ok || time.Since(last.(time.Time)) > 10*time.Second {
		l.passed.Store(kind, time.Now())
		l.logger.Log(context.Background(), level, "NATS: "+text)
	}
}

func (*serverLog) Noticef(string, ...any) {}
func (*serverLog) Debugf(string, ...any)  {}
func (*serverLog) Tracef(string, ...any)  {}
