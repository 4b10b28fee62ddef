package ward

import "time"

const (
	reportEvery   = 10 * time.Second // one message of a kind, for each bed
	reportsPerBed = 4                // kinds of message that are remembered, on average
)

// Counter names something that a worker counts.
type Counter string

// The counters.
const (
	Frames         Counter = "frames"          // taken from sensors
	Repeats        Counter = "repeats"         // frames dropped because they came before
	Refused        Counter = "refused"         // entries that were malformed, too large or for no input
	TurnedAway     Counter = "turned_away"     // entries for beds past the limit
	Gaps           Counter = "gaps"            // jumps in an index
	MissingSamples Counter = "missing_samples" // in those jumps
	Restarts       Counter = "restarts"        // new runs on an input that had one
	Silences       Counter = "silences"        // inputs marked as silent
	Faults         Counter = "faults"          // errors from nodes, scripts and plugins
	StoreErrors    Counter = "store_errors"    // reads and writes of the log that failed
)

// uncounted is for a message that no counter goes with.
const uncounted Counter = ""

// Meter receives a worker's measurements, from many goroutines.
type Meter interface {
	Count(c Counter, n float64)
	Lag(d time.Duration)                // from an entry being stored to its outputs being stored
	Spent(node string, d time.Duration) // in all nodes of that name
}

// report counts a mishap, and logs it unless the same was logged a moment ago. bed may be empty.
func (w *Worker) report(c Counter, bed, what string, err error) {
	if c != uncounted {
		w.Meter.Count(c, 1)
	}
	switch {
	case w.reportedLately(bed + what):
	case bed == "":
		w.Logger.Warn(what, "cause", err)
	default:
		w.Logger.Warn(what, "bed", bed, "cause", err)
	}
}

// reportedLately counts a message as reported now, unless it returns true.
func (w *Worker) reportedLately(message string) bool {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if time.Since(w.reported[message]) < reportEvery {
		return true
	}
	if len(w.reported) > reportsPerBed*w.MaxBeds {
		clear(w.reported)
	}
	w.reported[message] = time.Now()
	return false
}
