package host

import (
	"errors"
	"testing"
	"time"
)

func TestBreakerAdmitsOneTrialAfterARestThatDoubles(t *testing.T) {
	var b breaker
	now, failure := time.Now(), errors.New("down")
	b.settle(now, false, failure)
	b.settle(now, false, nil) // a call that was already under way closes nothing
	for _, rest := range []time.Duration{1, 2, 4, 8, 16, 16} {
		now = now.Add(rest * time.Second)
		if _, cause := b.admit(now.Add(-time.Millisecond)); cause == nil {
			t.Fatalf("a call went through during a rest of %d s", rest)
		}
		if trial, _ := b.admit(now); !trial {
			t.Fatalf("no trial after a rest of %d s", rest)
		}
		if _, cause := b.admit(now); cause == nil {
			t.Fatal("a call went through beside the trial")
		}
		b.settle(now, true, failure)
	}
	b.settle(now, true, nil)
	if trial, cause := b.admit(now); trial || cause != nil {
		t.Errorf("after a good trial, admit gave %t, %v", trial, cause)
	}
}
