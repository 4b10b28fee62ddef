package nats

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/pulsegraph/pulsegraph/engine/ward/subject"
)

const (
	stateOutlasts = 30 * 24 * time.Hour // how much longer checkpoints are kept than frames
	smallestStore = 16 << 20
	setUpTime     = 30 * time.Second // a new cluster needs a while to elect its leaders
)

// Storage bounds what a ward keeps. When either limit is reached, the oldest frames go.
type Storage struct {
	Retention time.Duration
	Bytes     int64 // for inputs and outputs together
	Replicas  int   // 0 is 3 on a cluster and 1 elsewhere
}

// Prepare creates the ward's streams, or brings them to these limits. It returns the bytes that it
// reserved, which are fewer than asked when the server has less.
func (c *Conn) Prepare(ctx context.Context, s Storage) (int64, error) {
	ctx, cancel := context.WithTimeout(ctx, setUpTime)
	defer cancel()
	for {
		err := c.createStreams(ctx, s)
		api, _ := errors.AsType[*jetstream.APIError](err)
		switch {
		case err == nil:
			return s.Bytes, nil
		case errors.Is(err, jetstream.ErrJetStreamNotEnabled) && c.conn.ConnectedClusterName() == "",
			errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount):
			return 0, errors.New("the NATS server has no JetStream; start it with -js")
		case api != nil && (api.ErrorCode == errStorageResources || strings.Contains(api.Description, "insufficient storage")):
			if s.Bytes /= 2; s.Bytes < smallestStore {
				return 0, errors.New("the NATS server's store is full; free some disk space there, or raise its max_file_store")
			}
			continue
		}
		if err = c.explain(err, "$JS.API.STREAM"); errors.Is(err, ErrForbidden) {
			return 0, err
		}
		select {
		case <-time.After(250 * time.Millisecond):
		case <-ctx.Done():
			return 0, fmt.Errorf("the ward's streams cannot be created (on a cluster of fewer than three, pass --replicas): %w", err)
		}
	}
}

func (c *Conn) createStreams(ctx context.Context, s Storage) error {
	if s.Replicas == 0 && c.conn.ConnectedClusterName() != "" {
		s.Replicas = 3
	}
	for _, stream := range []struct {
		kind   string
		config jetstream.StreamConfig
	}{
		{subject.Graph, jetstream.StreamConfig{MaxMsgsPerSubject: 1}},
		{subject.State, jetstream.StreamConfig{MaxMsgsPerSubject: 1, MaxAge: s.Retention + stateOutlasts}},
		{subject.Out, jetstream.StreamConfig{MaxAge: s.Retention, MaxBytes: s.Bytes / 2}},
		{subject.In, jetstream.StreamConfig{MaxAge: s.Retention, MaxBytes: s.Bytes / 2}},
	} {
		config := stream.config
		config.Name, config.Subjects = streamName(c.ward, stream.kind), []string{c.prefix + subject.All(stream.kind)}
		config.Storage, config.Replicas = jetstream.FileStorage, max(s.Replicas, 1)
		attempt, cancel := context.WithTimeout(ctx, 2*requestTime)
		_, err := c.js.CreateOrUpdateStream(attempt, config)
		if cancel(); err != nil {
			return err
		}
	}
	return nil
}
