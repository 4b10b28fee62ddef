package host

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/plugins/internal/pb"
	"github.com/pulsegraph/pulsegraph/plugins/internal/wire"
)

const (
	liveDeadline = 750 * time.Millisecond
	// On files a plugin is given up once it has hung for this long, in one large call or two small ones.
	filePatience = 7 * time.Second

	maxAttempts  = 5
	firstBackOff = 20 * time.Millisecond // doubles with each attempt
)

var errClosed = errors.New("the host has been closed")

// supervisor keeps one plugin running, and makes the calls to it.
type supervisor struct {
	program
	options Options
	log     *slog.Logger
	offer   *pb.DescribeReply
	specs   []*engine.Spec
	breaker breaker

	ctx    context.Context // ends with the host
	cancel context.CancelCauseFunc
	lives  sync.WaitGroup

	mu      sync.Mutex
	current *life // nil until a call needs a process
}

// life is a process from the moment that it is asked for.
type life struct {
	ready chan struct{} // closed when process or err is set
	*process
	err error

	ctx context.Context // its cause is why the process was dismissed
	end context.CancelCauseFunc
}

// supervise starts a plugin and learns what it offers.
func supervise(p program, o Options) (*supervisor, error) {
	s := &supervisor{program: p, options: o, log: o.Log.With("plugin", p.name)}
	s.ctx, s.cancel = context.WithCancelCause(context.Background())
	var l *life
	for attempt, began := 1, time.Now(); ; attempt++ {
		l = s.summon()
		<-l.ready
		if !errors.As(l.err, new(outage)) || attempt == maxAttempts || time.Since(began) > o.limits.start/2 {
			break
		}
		s.dismiss(l, l.err)
	}
	err := l.err
	if err == nil {
		s.offer = l.offer
		err = s.adopt()
	}
	if err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

// summon returns the present process, and starts one in the background if there is none. It returns
// nil once the host is closed.
func (s *supervisor) summon() *life {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ctx.Err() != nil {
		return nil
	}
	if s.current == nil {
		l := &life{ready: make(chan struct{})}
		l.ctx, l.end = context.WithCancelCause(s.ctx)
		s.current = l
		s.lives.Go(func() { s.live(l) })
	}
	return s.current
}

func (s *supervisor) live(l *life) {
	if l.process, l.err = start(l.ctx, s.program, s.options.limits, s.log); l.err == nil {
		defer l.stop()
		if s.offer != nil && !proto.Equal(s.offer, l.offer) {
			l.err = errors.New("it no longer offers what it did at first; restart pulsegraph to use the new one")
		}
	}
	if l.err != nil && s.offer != nil {
		s.dismiss(l, fmt.Errorf("it does not start again: %w", l.err))
	}
	if close(l.ready); l.err != nil {
		return
	}
	select {
	case <-l.ctx.Done():
	case <-l.child.exited:
		s.dismiss(l, fmt.Errorf("it ended (%v)", l.child.cmd.ProcessState))
	}
}

// dismiss ends a process, so that the next call starts another. The first cause given counts.
func (s *supervisor) dismiss(l *life, cause error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.current == l && s.ctx.Err() == nil {
		s.current = nil
		l.end(cause)
		s.log.Warn(cause.Error())
	}
}

func (s *supervisor) close() {
	s.mu.Lock()
	s.cancel(errClosed)
	s.mu.Unlock()
	s.lives.Wait()
}

// deadlines returns the time allowed for one attempt at a call of so many bytes, and for all of them.
func (s *supervisor) deadlines(size int) (each, all time.Duration) {
	switch d := s.options.Deadline; {
	case d > 0 && s.options.Live:
		return d, d
	case d > 0:
		return d, 2 * d
	case s.options.Live:
		return liveDeadline, liveDeadline
	}
	// The patience grows only past 14 million values, which is more than half an hour's bands at 1 kHz.
	values := time.Duration(size / wire.FloatSize)
	all = max(filePatience, values*time.Microsecond/2)
	return min(filePatience/2+values*7*time.Microsecond, all), all
}

// outage is the error of a plugin that gave no answer, as opposed to a refusal or a bad answer.
type outage struct{ error }

// rpc is a method expression of pb.PluginClient.
type rpc[Request, Reply any] = func(pb.PluginClient, context.Context, Request, ...grpc.CallOption) (Reply, error)

// call makes one of pb.PluginClient's calls, on a new process if need be.
func call[Request proto.Message, Reply any](s *supervisor, method rpc[Request, Reply], request Request) (reply Reply, err error) {
	size := proto.Size(request)
	if size > wire.MaxMessage {
		return reply, fmt.Errorf("%d MiB are too much for one call; use a shorter window", size>>20)
	}
	trial, cause := s.breaker.admit(time.Now())
	if cause != nil {
		return reply, fmt.Errorf("%w (in an earlier call)", cause)
	}
	err = s.retry(size, trial, func(ctx context.Context, p *process) (err error) {
		reply, err = method(p, ctx, request)
		return err
	})
	var failure error
	if errors.As(err, new(outage)) {
		failure = err
	}
	if s.breaker.settle(time.Now(), trial, failure) && s.options.Live {
		s.summon() // so that the trial does not spend its time on the start
	}
	return reply, err
}

func (s *supervisor) retry(size int, trial bool, do func(context.Context, *process) error) error {
	each, all := s.options.limits.call(s.deadlines(size))
	limit := time.Now().Add(all)
	for attempt := 1; ; attempt++ {
		err := s.attempt(min(each, time.Until(limit)), each, do)
		if !errors.As(err, new(outage)) {
			return err
		}
		pause := firstBackOff << (attempt - 1)
		if attempt == maxAttempts || time.Until(limit) < pause+each/4 {
			return err
		}
		time.Sleep(pause)
		if cause := s.breaker.open(); cause != nil && !trial {
			return cause
		}
	}
}

// attempt tries a call once. It dismisses a process that does not answer.
func (s *supervisor) attempt(timeout, nominal time.Duration, do func(context.Context, *process) error) (err error) {
	l := s.summon()
	if l == nil {
		return errClosed
	}
	deadline := time.Now().Add(timeout)
	ctx, cancel := context.WithDeadline(context.Background(), deadline)
	defer cancel()
	select {
	case <-l.ready:
	case <-ctx.Done():
		return outage{errors.New("it stopped, and has not started again in time")}
	}
	if l.err != nil {
		return outage{context.Cause(l.ctx)}
	}
	if err = do(ctx, l.process); err == nil {
		return nil
	}
	switch st := status.Convert(err); {
	case !time.Now().Before(deadline):
		s.dismiss(l, fmt.Errorf("it hangs: no answer within the deadline of %v", nominal.Round(time.Millisecond)))
	case st.Code() == codes.Unavailable || st.Code() == codes.Canceled:
		select { // an exit status says more than a broken connection, and comes a moment later
		case <-l.ctx.Done():
		case <-ctx.Done():
		case <-time.After(2 * s.options.limits.drain):
		}
		s.dismiss(l, fmt.Errorf("its connection broke: %.300s", st.Message()))
	case st.Code() == codes.Internal:
		return fmt.Errorf("bad reply: %.300s", st.Message())
	default:
		return fmt.Errorf("%.1000s", st.Message())
	}
	return outage{context.Cause(l.ctx)}
}
