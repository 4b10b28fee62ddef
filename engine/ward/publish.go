package ward

import (
	"context"
	"errors"
	"slices"
	"time"
)

// conflictBackoff is the wait after another writer came first, whose frames then only need reading.
const conflictBackoff = 10 * time.Millisecond

// tail is the latest frame on an output's subject.
type tail struct {
	seq, position uint64
	part          uint32
}

// publish appends the pending frames, each exactly once. A frame's guard needs the sequence number
// of the one before it, so they go in rounds that have no subject twice.
func (k *keeper) publish(ctx context.Context) error {
	for len(k.pending) > 0 {
		failure := k.plan(ctx)
		if len(k.round) > 0 {
			k.worker.Log.AppendEach(ctx, k.round)
		}
		failed := k.pending[:0]
		for i, a := range k.round {
			switch m := k.pending[i]; {
			case a.Err == nil:
				*k.tails[a.Subject] = tail{a.Seq, m.position, m.part}
			case errors.Is(a.Err, ErrTooLarge):
				k.report(Refused, "an output was dropped", a.Err)
			default:
				delete(k.tails, a.Subject)
				failed = append(failed, m)
				failure = a.Err
			}
		}
		k.pending = append(failed, k.pending[len(k.round):]...)
		clear(k.round)
		if err := k.backOff(ctx, failure); err != nil {
			return err
		}
	}
	k.encoded = k.encoded[:0]
	return nil
}

// backOff waits before a failed append is tried again. It returns an error if it should not be.
func (k *keeper) backOff(ctx context.Context, failure error) error {
	switch {
	case failure == nil:
		return nil
	case !errors.Is(failure, ErrConflict):
		return k.awaitLog(ctx, "an output cannot be stored; the bed waits, and its input is kept", failure)
	case errors.Is(k.confirm(ctx), errLost):
		return errLost
	}
	return pause(ctx, conflictBackoff)
}

// plan drops the frames that were published before a crash, or by another worker, and makes the next
// round of the first of those that remain.
func (k *keeper) plan(ctx context.Context) error {
	k.round = k.round[:0]
	for _, m := range k.pending {
		if k.tails[m.subject] == nil {
			e, err := k.worker.Log.Last(ctx, m.subject)
			if err != nil {
				return err
			}
			var f Frame
			_ = f.Decode(e.Data) // no frame, or a stranger's, counts as position 0
			k.tails[m.subject] = &tail{e.Seq, f.Position, f.Part}
		}
	}
	k.pending = slices.DeleteFunc(k.pending, func(m message) bool {
		t := k.tails[m.subject]
		return t.position > m.position || t.position == m.position && t.part >= m.part
	})
	for _, m := range k.pending {
		if slices.ContainsFunc(k.round, func(a Append) bool { return a.Subject == m.subject }) {
			break
		}
		k.round = append(k.round, Append{Subject: m.subject, Data: m.data, Guard: Guard{m.subject, k.tails[m.subject].seq}})
	}
	return nil
}
