package ward

import "time"

// SetIdleAfter shortens the wait before an idle bed is put away.
func (w *Worker) SetIdleAfter(d time.Duration) { w.idleAfter = d }

// DecodeRecord returns whether data opens as a bed's record.
func DecodeRecord(data []byte) error {
	_, err := decodeRecord(data)
	return err
}
