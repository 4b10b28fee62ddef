// Package nats keeps a ward's log in NATS JetStream, on a cluster or on a server embedded in the
// process. Storage, replication and agreement are JetStream's.
package nats

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	gonats "github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/pulsegraph/pulsegraph/engine/ward/subject"
)

// requestTime is how long the server has to answer. Callers try again, so it is short enough to
// get past a server that has died with the request.
const requestTime = 2 * time.Second

// Client says how to reach a ward.
type Client struct {
	URL         string // one or more, with commas; may hold user:password@
	Ward        string
	Credentials string // path of a NATS credentials file
	CA          string // path of the certificate that the server's must be signed by

	// Wait is how long to keep trying when no server answers at first. Later losses are always ridden out.
	Wait time.Duration

	// Notify, if set, hears when the connection is lost, refused or back.
	Notify func(message string)
}

// Conn is a connection to one ward. It implements ward.Log.
type Conn struct {
	conn     *gonats.Conn
	js       jetstream.JetStream
	ward     string
	prefix   string
	streams  sync.Map // of jetstream.Stream, by first token
	appender appender
}

var _ ward.Log = (*Conn)(nil)

// Connect connects to a NATS server.
func Connect(c Client) (*Conn, error) {
	var options []gonats.Option
	address, _, _ := strings.Cut(c.URL, ",")
	if !strings.Contains(address, "://") {
		address = "nats://" + address
	}
	u, err := url.Parse(address)
	if err != nil {
		return nil, errors.New("the NATS address is not a URL; write it as nats://HOST:PORT")
	}
	if _, hasPassword := u.User.Password(); hasPassword && ward.CheckID("a user", u.User.Username()) == nil {
		options = append(options, gonats.CustomInboxPrefix(inbox(u.User.Username())))
	}
	if c.Credentials != "" {
		options = append(options, gonats.UserCredentials(c.Credentials))
	}
	if c.CA != "" {
		options = append(options, gonats.RootCAs(c.CA))
	}
	if c.Notify != nil {
		options = append(options, notifications(c.Notify)...)
	}
	conn, err := connect(c.URL, c.Ward, options...)
	for began := time.Now(); errors.Is(err, gonats.ErrNoServers) && time.Since(began) < c.Wait; {
		time.Sleep(100 * time.Millisecond)
		conn, err = connect(c.URL, c.Ward, options...)
	}
	if errors.Is(err, gonats.ErrNoServers) {
		return nil, fmt.Errorf("no NATS server answers at %s; start pulsegraph serve, or pass --nats URL", u.Host)
	}
	if errors.Is(err, gonats.ErrAuthorization) {
		return nil, fmt.Errorf("%s refused the credentials; give them as nats://USER:PASSWORD@%s", u.Host, u.Host)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", u.Host, err)
	}
	return conn, nil
}

func notifications(notify func(string)) []gonats.Option {
	var refused atomic.Bool
	return []gonats.Option{
		gonats.DisconnectErrHandler(func(_ *gonats.Conn, err error) {
			if err != nil {
				notify("the connection to NATS was lost; trying again")
			}
		}),
		gonats.ReconnectHandler(func(*gonats.Conn) { refused.Store(false); notify("the connection to NATS is back") }),
		gonats.ErrorHandler(func(_ *gonats.Conn, _ *gonats.Subscription, err error) {
			if errors.Is(err, gonats.ErrAuthorization) && !refused.Swap(true) {
				notify("the NATS server now refuses the credentials; trying again")
			}
		}),
	}
}

// inbox is where a user's replies go. Each user may read only its own.
func inbox(user string) string { return "_INBOX." + user }

func connect(address, wardID string, options ...gonats.Option) (*Conn, error) {
	if err := ward.CheckID("a ward", wardID); err != nil {
		return nil, err
	}
	conn, err := gonats.Connect(address, append([]gonats.Option{
		gonats.Name("pulsegraph"), gonats.MaxReconnects(-1), gonats.ReconnectWait(200 * time.Millisecond),
		gonats.PingInterval(requestTime), gonats.MaxPingsOutstanding(2), gonats.IgnoreAuthErrorAbort(),
		gonats.ReconnectBufSize(-1), // a request made while disconnected fails at once, and is not sent late
		gonats.ErrorHandler(func(*gonats.Conn, *gonats.Subscription, error) {}), // calls fail too, and say why
	}, options...)...)
	if err != nil {
		return nil, err
	}
	c := &Conn{conn: conn, ward: wardID, prefix: subject.Prefix(wardID)}
	if c.js, err = jetstream.New(conn, jetstream.WithDefaultTimeout(requestTime)); err == nil {
		err = c.appender.start(conn, c.prefix)
	}
	if err != nil {
		conn.Close()
		return nil, err
	}
	return c, nil
}

// Close ends the connection.
func (c *Conn) Close() {
	c.conn.Close()
	c.appender.stop()
}

// ErrForbidden is a subject that the credentials do not reach.
var ErrForbidden = errors.New("the credentials do not allow that")

// explain gives an error from the client a cause and a cure. subject is what was published to.
func (c *Conn) explain(err error, subject string) error {
	api, _ := errors.AsType[*jetstream.APIError](err)
	last := c.conn.LastError()
	switch {
	case err == nil || errors.Is(err, context.Canceled):
		return err
	case errors.Is(err, gonats.ErrMaxPayload):
		return ward.ErrTooLarge
	case api != nil && (api.ErrorCode == jetstream.JSErrCodeStreamWrongLastSequence || api.ErrorCode == errWrongLastSequenceInFlight):
		return ward.ErrConflict
	case api != nil && (api.ErrorCode == errStoreFailed || api.ErrorCode == errInsufficientResources || api.ErrorCode == errAccountResources):
		return fmt.Errorf("the store is full or failing (%s); free some disk space, or lower --store-limit", api.Description)
	case errors.Is(last, gonats.ErrPermissionViolation) && strings.Contains(last.Error(), subject):
		return fmt.Errorf("%w: %w", ErrForbidden, last)
	case !c.conn.IsConnected():
		return errors.New("the NATS server is out of reach")
	case errors.Is(err, jetstream.ErrStreamNotFound) || errors.Is(err, jetstream.ErrNoStreamResponse):
		return fmt.Errorf("the ward %s has no store that answers; is pulsegraph serve running on it, with room on its disk?", c.ward)
	case errors.Is(err, context.DeadlineExceeded):
		return errors.New("the NATS server did not answer in time; it may be busy or between leaders, or its store may be full")
	}
	return err
}

// JetStream's error codes that the client has no name for.
const (
	errAccountResources          = 10002
	errInsufficientResources     = 10023
	errStorageResources          = 10047
	errStoreFailed               = 10077
	errWrongLastSequenceInFlight = 10164
)

func (c *Conn) streamName(filter string) string { return streamName(c.ward, subject.Stream(filter)) }

func streamName(wardID, kind string) string { return "pulsegraph_" + wardID + "_" + kind }

func (c *Conn) stream(ctx context.Context, subject string) (jetstream.Stream, error) {
	name := c.streamName(subject)
	if s, ok := c.streams.Load(name); ok {
		return s.(jetstream.Stream), nil
	}
	s, err := c.js.Stream(ctx, name)
	if err == nil {
		c.streams.Store(name, s)
	}
	return s, c.explain(err, name)
}

// Last implements ward.Log.
func (c *Conn) Last(ctx context.Context, filter string) (ward.Entry, error) {
	s, err := c.stream(ctx, filter)
	if err != nil {
		return ward.Entry{}, err
	}
	return c.entry(s.GetLastMsgForSubject(ctx, c.prefix+filter))
}

// Next implements ward.Log.
func (c *Conn) Next(ctx context.Context, filter string, after uint64) (ward.Entry, error) {
	s, err := c.stream(ctx, filter)
	if err != nil {
		return ward.Entry{}, err
	}
	return c.entry(s.GetMsg(ctx, after+1, jetstream.WithGetMsgSubject(c.prefix+filter)))
}

func (c *Conn) entry(m *jetstream.RawStreamMsg, err error) (ward.Entry, error) {
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return ward.Entry{}, nil
	} else if err != nil {
		return ward.Entry{}, c.explain(err, "$JS.API.STREAM.MSG.GET")
	}
	return ward.Entry{Seq: m.Sequence, Subject: strings.TrimPrefix(m.Subject, c.prefix), Time: m.Time, Data: m.Data}, nil
}

// Subjects implements ward.Log.
func (c *Conn) Subjects(ctx context.Context, filter string) ([]string, error) {
	s, err := c.js.Stream(ctx, c.streamName(filter)) // not the shared one: Info writes to it
	var info *jetstream.StreamInfo
	if err == nil {
		info, err = s.Info(ctx, jetstream.WithSubjectFilter(c.prefix+filter))
	}
	if err != nil {
		return nil, c.explain(err, c.streamName(filter))
	}
	var subjects []string
	for subject := range info.State.Subjects {
		subjects = append(subjects, strings.TrimPrefix(subject, c.prefix))
	}
	return subjects, nil
}
