package host

import "time"

// ShortestRest is the least time for which the breaker stays open.
const ShortestRest = shortestRest

// WithLimits gives a plugin the time start to start and to end, and lets call change its deadlines.
func (o Options) WithLimits(start time.Duration, call func(each, all time.Duration) (time.Duration, time.Duration)) Options {
	o.limits = &limits{start: start, drain: start, call: call}
	return o
}
