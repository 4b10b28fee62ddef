// Package wait sleeps in a way that a context can end.
package wait

import (
	"context"
	"time"
)

// For sleeps for d, and reports whether ctx has lasted.
func For(ctx context.Context, d time.Duration) bool {
	if d > 0 {
		select {
		case <-time.After(d):
		case <-ctx.Done():
		}
	}
	return ctx.Err() == nil
}
