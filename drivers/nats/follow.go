package nats

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/pulsegraph/pulsegraph/engine/ward"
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
	messages, err := consumer.Messages(jetstream.PullMaxMessagesWithBytesLimit(2048, followBytes),
		jetstream.PullHeartbeat(followHeartbeat), jetstream.PullExpiry(10*followHeartbeat))
	if err != nil {
		return err
	}
	defer messages.Stop()
	watching, done := context.WithCancel(ctx)
	defer done()
	go func() {
		defer messages.Stop()
		for c.conn.IsConnected() && c.conn.Stats().Reconnects == reconnects {
			select {
			case <-watching.Done():
				return
			case <-time.After(followHeartbeat / 4):
			}
		}
	}()
	for count := uint64(1); ; count++ {
		m, err := messages.Next()
		if err != nil {
			return err
		}
		meta, err := m.Metadata()
		if err != nil || meta.Sequence.Consumer != count || meta.Sequence.Stream < from.Seq {
			return errors.New("a delivery was lost")
		}
		from.Seq = meta.Sequence.Stream + 1
		if !each(ward.Entry{Seq: meta.Sequence.Stream, Subject: strings.TrimPrefix(m.Subject(), c.prefix), Time: meta.Timestamp, Data: m.Data()}) {
			return nil
		}
	}
}
