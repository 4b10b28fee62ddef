package host

import (
	"testing"
	"time"

	"github.com/pulsegraph/pulsegraph/plugins/internal/wire"
)

func TestDeadlinesAreAsDocumented(t *testing.T) {
	for _, c := range []struct {
		options   Options
		values    int
		each, all time.Duration
	}{
		{Options{Live: true}, 1e6, 750 * time.Millisecond, 750 * time.Millisecond},
		{Options{}, 0, 3500 * time.Millisecond, 7 * time.Second},
		{Options{}, 500_000, 7 * time.Second, 7 * time.Second},
		{Options{}, 20e6, 10 * time.Second, 10 * time.Second},
		{Options{Deadline: time.Minute}, 0, time.Minute, 2 * time.Minute},
		{Options{Deadline: time.Minute, Live: true}, 0, time.Minute, time.Minute},
	} {
		s := supervisor{options: c.options}
		each, all := usualLimits(c.options.Deadline).call(s.deadlines(c.values * wire.FloatSize))
		if each != c.each || all != c.all {
			t.Errorf("%+v: got %v and %v", c, each, all)
		}
	}
}

func TestADeadlineOnlyLengthensTheStart(t *testing.T) {
	for deadline, want := range map[time.Duration]time.Duration{0: 5 * time.Second, time.Second: 5 * time.Second, time.Minute: time.Minute} {
		if got := usualLimits(deadline).start; got != want {
			t.Errorf("a deadline of %v gives %v to start, want %v", deadline, got, want)
		}
	}
}
