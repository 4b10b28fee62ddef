package ward

import (
	"time"

	"github.com/pulsegraph/pulsegraph/engine"
)

// SetIdleAfter shortens the wait before an idle bed is put away.
func (w *Worker) SetIdleAfter(d time.Duration) { w.idleAfter.Store(int64(d)) }

// DecodeRecord returns whether data opens as a bed's record.
func DecodeRecord(data []byte) error {
	_, err := decodeRecord(data)
	return err
}

// DumpRecord lists what a bed's record holds.
func DumpRecord(data []byte) (string, error) {
	return engine.DumpState(data[1:], new(record), int(data[0]))
}
