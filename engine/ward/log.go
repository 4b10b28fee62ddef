package ward

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"
)

// Log is durable, ordered storage. Subjects that share a first token share one sequence. In a
// filter, * stands for one token and > for all the rest. Reads are never stale.
type Log interface {
	// Append stores data and returns its sequence number. With a guard that does not hold it stores
	// nothing and returns ErrConflict. After any other error the data may or may not be stored.
	Append(ctx context.Context, subject string, data []byte, guard Guard) (uint64, error)

	// AppendEach does several Appends in order, without waiting between them, and fills in the result
	// of each. One may be stored though an earlier one fails.
	AppendEach(ctx context.Context, appends []Append)

	// Last returns the latest entry that matches, and Next the first after a sequence number. Both
	// return the zero Entry when there is none.
	Last(ctx context.Context, filter string) (Entry, error)
	Next(ctx context.Context, filter string, after uint64) (Entry, error)

	// Subjects lists the subjects that match and hold an entry.
	Subjects(ctx context.Context, filter string) ([]string, error)

	// Follow calls each for the entries that match, in order and once each, until ctx ends or each
	// fails. It rides out lost connections.
	Follow(ctx context.Context, filter string, from From, each func(Entry) error) error
}

// Entry is one stored message.
type Entry struct {
	Seq     uint64
	Subject string
	Time    time.Time // when it was stored
	Data    []byte
}

// Append is the arguments and the results of one Log.Append.
type Append struct {
	Subject string
	Data    []byte
	Guard   Guard

	Seq uint64
	Err error
}

// Guard makes an Append depend on a subject's latest sequence number, which is 0 when it is empty.
// The zero Guard always holds.
type Guard struct {
	Subject string
	Seq     uint64
}

// From says where Follow begins: at a sequence number, or else at a time of storage. The zero From
// takes only what is stored from now on.
type From struct {
	Seq  uint64
	Time time.Time
}

// Errors from a Log.
var (
	ErrConflict = errors.New("another writer came first")
	ErrTooLarge = errors.New("the message is larger than the server takes")
)

var errReplayed = errors.New("the replay is complete")

// Replay is Follow for the past: it returns once each has had the entries up to the sequence number
// last. The log must hold a matching entry there or later, or Replay waits for one.
func Replay(ctx context.Context, log Log, filter string, from From, last uint64, each func(Entry) error) error {
	if last == 0 {
		return nil
	}
	err := log.Follow(ctx, filter, from, func(e Entry) error {
		if e.Seq > last {
			return errReplayed
		}
		if err := each(e); err != nil || e.Seq < last {
			return err
		}
		return errReplayed
	})
	if errors.Is(err, errReplayed) {
		return nil
	}
	return err
}

// get decodes a subject's latest entry into v, if it has one, and returns its sequence number.
func get(ctx context.Context, log Log, subject string, v any) (uint64, error) {
	e, err := log.Last(ctx, subject)
	if err == nil && e.Seq != 0 {
		err = json.Unmarshal(e.Data, v)
	}
	return e.Seq, err
}

// put appends v as JSON.
func put(ctx context.Context, log Log, subject string, v any, guard Guard) error {
	data, err := json.Marshal(v)
	if err == nil {
		_, err = log.Append(ctx, subject, data, guard)
	}
	return err
}

// longestID is the most bytes in an id.
const longestID = 64

// CheckID accepts the names that a bed, a ward, an input or an output may have in a subject.
func CheckID(what, id string) error {
	ok := id != "" && len(id) <= longestID
	for _, c := range []byte(id) {
		ok = ok && (c == '_' || c == '-' || '0' <= c && c <= '9' || 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z')
	}
	if !ok {
		return fmt.Errorf("%.80q cannot name %s; use up to %d letters, digits, - and _", id, what, longestID)
	}
	return nil
}

// pause waits, unless ctx ends first.
func pause(ctx context.Context, d time.Duration) error {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-ctx.Done():
	}
	return ctx.Err()
}
