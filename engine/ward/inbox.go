package ward

import "sync"

const (
	inboxBytes    = 1 << 20 // that wait for one bed: minutes of its usual input
	entryOverhead = 128     // bytes that an entry takes beside its data
)

// inbox is where a bed's entries wait. It is bounded: what does not fit is read from the log later.
type inbox struct {
	mutex   sync.Mutex
	entries []Entry
	bytes   int
	missed  uint64 // entries up to here may be absent from entries
	open    bool   // a keeper is reading
	wake    chan struct{}
}

func (in *inbox) put(e Entry) {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	in.bytes += len(e.Data) + entryOverhead
	if in.open && in.bytes <= inboxBytes {
		in.entries = append(in.entries, e)
	} else {
		in.dropThrough(e.Seq)
	}
}

// dropThrough empties the inbox, and leaves the entries up to a position to be read from the log.
func (in *inbox) dropThrough(position uint64) {
	in.entries = nil
	in.bytes = 0
	in.missed = position
}

func (in *inbox) poke() {
	select {
	case in.wake <- struct{}{}:
	default:
	}
}

// take swaps the waiting entries for an empty slice.
func (in *inbox) take(empty []Entry) (entries []Entry, missed uint64) {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	entries = in.entries
	in.entries = empty
	in.bytes = 0
	return entries, in.missed
}

// setOpen starts or stops the queueing. Everything up to latest then counts as missed.
func (in *inbox) setOpen(open bool, latest uint64) {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	in.open = open
	in.dropThrough(latest)
}
