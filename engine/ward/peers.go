package ward

import (
	"context"
	"encoding/json"
	"hash/fnv"
	"sync"
	"time"

	"github.com/pulsegraph/pulsegraph/engine/ward/subject"
)

const (
	heartbeatEvery = 500 * time.Millisecond

	// A worker's leases lapse when another has stored this many heartbeats since its last. Counting
	// beats, not seconds, means that neither a pause of the observer nor an outage of the log looks
	// like a death, and that no two clocks need agree.
	leaseBeats = 6

	// heartbeatStale is the age at which those who only have a clock count a worker as gone.
	heartbeatStale = 2 * leaseBeats * heartbeatEvery
)

// heartbeat is the content of state.worker.NAME.
type heartbeat struct {
	WorkerStatus
	Leaving bool `json:"leaving,omitempty"`
}

// peers follows the heartbeats of a ward's workers.
type peers struct {
	self string

	mutex sync.Mutex
	beats int            // this worker's own, as read back
	heard map[string]int // for each living worker, the value of beats at its latest heartbeat
}

func (p *peers) follow(ctx context.Context, log Log) error {
	return log.Follow(ctx, subject.Worker(subject.Any), From{}, func(e Entry) error {
		var h heartbeat
		name := subject.Name(e.Subject)
		p.mutex.Lock()
		defer p.mutex.Unlock()
		switch {
		case name == p.self:
			p.beats++
		case json.Unmarshal(e.Data, &h) != nil || h.Leaving:
			delete(p.heard, name)
		default:
			p.heard[name] = p.beats
		}
		for name, at := range p.heard {
			if p.beats-at > leaseBeats {
				delete(p.heard, name)
			}
		}
		return nil
	})
}

// mayLive reports whether a worker's leases still hold, or it is too early to tell.
func (p *peers) mayLive(name string) bool {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	_, heard := p.heard[name]
	return heard || p.beats <= leaseBeats
}

// prefers reports whether this worker should have a bed, by rendezvous hashing: when a worker comes
// or goes, only its own share of the beds moves.
func (p *peers) prefers(bed string) bool {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	for name := range p.heard {
		if affinity(name, bed) > affinity(p.self, bed) {
			return false
		}
	}
	return true
}

func affinity(worker, bed string) uint64 {
	h := fnv.New64a()
	h.Write([]byte(bed + " " + worker))
	x := h.Sum64()
	x = (x ^ x>>32) * 0x9e3779b97f4a7c15 // FNV alone leaves the high bits poorly mixed
	return x ^ x>>29
}
