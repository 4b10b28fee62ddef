package script

import "time"

// SetClock replaces the clock that backs up a script's budget.
func SetClock(clock func() time.Time) { now = clock }
