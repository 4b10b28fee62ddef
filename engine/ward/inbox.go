package ward

import "sync"

const inboxBytes = 1 << 20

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
	if in.bytes += len(e.Data) + 128; in.open && in.bytes <= inboxBytes {
		in.entries = append(in.entries, e)
	} else {
		in.entries, in.bytes, in.missed = nil, 0, e.Seq
	}
	in.mutex.Unlock()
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
	entries, in.entries, in.bytes = in.entries, empty, 0
	return entries, in.missed
}

// setOpen starts or stops the queueing. Everything up to latest then counts as missed.
func (in *inbox) setOpen(open bool, latest uint64) {
	in.mutex.Lock()
	defer in.mutex.Unlock()
	in.open, in.entries, in.bytes, in.missed = open, nil, 0, latest
}
