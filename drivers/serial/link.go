package serial

import (
	"bytes"
	"io"
	"sync"
	"time"

	"go.bug.st/serial"
)

const (
	redial  = 200 * time.Millisecond
	backlog = 1 << 14 // arrivals that may wait for a busy reader; USB brings up to 1,000 a second
)

// arrival is what one read of the port brought.
type arrival struct {
	data      []byte
	at        time.Time
	waited    time.Duration // how long the port was silent before
	unplugged bool          // the port has gone, and there is no data
}

// link keeps a port open. It reads on a goroutine of its own, so that arrivals are timed truly
// and the system's small buffer does not overflow while the graph is busy.
type link struct {
	name     string
	mode     serial.Mode
	arrivals chan arrival
	stop     chan struct{}
	done     sync.WaitGroup

	mu       sync.Mutex
	port     serial.Port // nil while unplugged
	farewell string      // sent before closing
	closed   bool
}

func dial(name string, baud int) (*link, error) {
	l := &link{name: name, mode: serial.Mode{BaudRate: baud}, arrivals: make(chan arrival, backlog), stop: make(chan struct{})}
	port, err := serial.Open(name, &l.mode)
	if err != nil {
		return nil, err
	}
	l.port = port
	l.done.Go(func() {
		for ; port != nil; port = l.reopen() {
			l.listen(port)
		}
	})
	return l, nil
}

// listen returns when the port fails or the link is closed.
func (l *link) listen(port serial.Port) {
	buf := make([]byte, 4096)
	for {
		before := time.Now()
		n, err := port.Read(buf)
		a := arrival{at: time.Now(), waited: time.Since(before), unplugged: err != nil || n <= 0}
		if a.unplugged {
			l.swap(nil) // at once: a name that is still open is not given to the sensor again
		} else {
			a.data = bytes.Clone(buf[:n])
		}
		select {
		case l.arrivals <- a:
		case <-l.stop:
			return
		}
		if a.unplugged {
			return
		}
	}
}

// reopen waits for the port to come back, and returns nil once the link is closed.
func (l *link) reopen() serial.Port {
	for {
		select {
		case <-l.stop:
			return nil
		case <-time.After(redial):
		}
		if port, err := serial.Open(l.name, &l.mode); err == nil && l.swap(port) {
			return port
		}
	}
}

// swap closes the present port and adopts the next, unless the link is closed.
func (l *link) swap(next serial.Port) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		l.port, next = next, nil
	}
	if l.port != nil {
		_ = l.port.Close()
	}
	l.port = next
	return !l.closed
}

// send writes a command, and notes the one that undoes it. A failure shows in the next read.
func (l *link) send(command, farewell string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.farewell = farewell; l.port != nil {
		_, _ = io.WriteString(l.port, command)
	}
}

func (l *link) close() (err error) {
	defer l.done.Wait()
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		return nil
	}
	l.closed = true
	close(l.stop)
	if l.port != nil {
		if l.farewell != "" {
			_, _ = io.WriteString(l.port, l.farewell)
		}
		err, l.port = l.port.Close(), nil
	}
	return err
}
