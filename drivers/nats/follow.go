package nats

import (
	"context"
	"errors"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/pulsegraph/pulsegraph/engine/ward/subject"
)

const (
	followHeartbeat = time.Second // two missed mean that the consumer is gone
	followBytes     = 9 << 20     // that a reader holds unread, at most; more than any one message
)

// Follow implements ward.Log. Each reader has its own consumer and pulls at its own pace, so one
// that stops slows nobody. On any doubt the consumer is replaced by one that starts after the last
// entry seen, which recovers sooner than the client's ordered consumer does.
func (c *Conn) Follow(ctx context.Context, filter string, from ward.From, each func(ward.Entry) error) error {
	for {
		var failed error
		err := c.consume(ctx, filter, &from, func(e ward.Entry) bool {
			failed = each(e)
			return failed == nil
		})
		if failed != nil {
			return failed
		}
		if err = c.explain(err, c.streamName(filter)); errors.Is(err, ErrForbidden) {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(100 * time.Millisecond):
		}
	}
}

// consume reads through one consumer until it fails or each returns false. It keeps from up to date.
func (c *Conn) consume(ctx context.Context, filter string, from *ward.From, each func(ward.Entry) bool) error {
	config := jetstream.ConsumerConfig{
		FilterSubject: c.prefix + filter, AckPolicy: jetstream.AckNonePolicy, DeliverPolicy: jetstream.DeliverNewPolicy,
		MemoryStorage: true, Replicas: 1, InactiveThreshold: 10 * time.Second,
	}
	if filter == subject.All(subject.Stream(filter)) {
		config.FilterSubject = "" // the whole stream, which the server then need not match subject by subject
	}
	if from.Seq != 0 {
		config.DeliverPolicy, config.OptStartSeq = jetstream.DeliverByStartSequencePolicy, from.Seq
	} else if !from.Time.IsZero() {
		config.DeliverPolicy, config.OptStartTime = jetstream.DeliverByStartTimePolicy, &from.Time
	}
	consumer, err := c.js.CreateConsumer(ctx, c.streamName(filter), config)
	if err != nil {
		return err
	}
	if config.DeliverPolicy == jetstream.DeliverNewPolicy {
		from.Seq = consumer.CachedInfo().Delivered.Stream + 1
	}
	reconnects := c.conn.Stats().Reconnects
	ctx, fail := context.WithCancelCause(ctx)
	var delivering sync.Mutex
	defer func() {
		fail(nil)
		delivering.Lock() // and so each has returned for the last time
		defer delivering.Unlock()
	}()
	count := uint64(0)
	deliver := func(m jetstream.Msg) {
		delivering.Lock()
		defer delivering.Unlock()
		if count++; ctx.Err() != nil {
			return
		}
		meta, err := m.Metadata()
		if err != nil || meta.Sequence.Consumer != count || meta.Sequence.Stream < from.Seq {
			fail(errors.New("a delivery was lost"))
			return
		}
		from.Seq = meta.Sequence.Stream + 1
		if !each(ward.Entry{Seq: meta.Sequence.Stream, Subject: strings.TrimPrefix(m.Subject(), c.prefix), Time: meta.Timestamp, Data: m.Data()}) {
			fail(nil)
		}
	}
	consuming, err := consumer.Consume(deliver, jetstream.PullMaxMessagesWithBytesLimit(2048, followBytes),
		jetstream.PullHeartbeat(followHeartbeat), jetstream.PullExpiry(10*followHeartbeat),
		jetstream.ConsumeErrHandler(func(_ jetstream.ConsumeContext, err error) { fail(err) }))
	if err != nil {
		return err
	}
	defer consuming.Stop()
	for tick := time.Tick(followHeartbeat / 4); c.conn.IsConnected() && c.conn.Stats().Reconnects == reconnects; {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-tick:
		}
	}
	return errors.New("the connection was lost")
}
