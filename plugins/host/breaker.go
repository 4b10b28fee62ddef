package host

import (
	"sync"
	"time"
)

// A broken plugin rests for a time that doubles between these limits.
const (
	shortestRest = time.Second
	longestRest  = 16 * time.Second
)

// breaker is the circuit breaker that all callers of one plugin share. While it is open, calls fail
// at once. After a rest one call goes through as a trial, and its success closes the breaker.
type breaker struct {
	mu     sync.Mutex
	cause  error // why it is open; nil when it is closed
	rest   time.Duration
	until  time.Time
	trying bool
}

// admit returns the cause for which a call may not go ahead, or whether it is the trial.
func (b *breaker) admit(now time.Time) (trial bool, cause error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.cause == nil || b.trying || now.Before(b.until) {
		return false, b.cause
	}
	b.trying = true
	return true, nil
}

// open returns the cause for which the breaker is open, or nil.
func (b *breaker) open() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.cause
}

// settle records how an admitted call ended, and reports whether that began a rest.
func (b *breaker) settle(now time.Time, trial bool, failure error) (tripped bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.cause != nil && !trial {
		return false // the call was under way when another opened the breaker
	}
	if b.cause, b.trying = failure, false; failure == nil {
		return false
	}
	if !trial && now.Sub(b.until) > longestRest {
		b.rest = 0
	}
	b.rest = min(max(2*b.rest, shortestRest), longestRest)
	b.until = now.Add(b.rest)
	return true
}
