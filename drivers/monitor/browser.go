package monitor

import (
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/coder/websocket"
	"github.com/pulsegraph/pulsegraph/drivers/internal/wait"
)

const (
	maxQueued    = 16 << 20 // bytes that wait for one browser; room for the backlogs of a full page
	batchBytes   = 64 << 10
	batchEvery   = 20 * time.Millisecond // one write carries the frames of many beds
	pingEvery    = 2 * time.Second
	patience     = 10 * time.Second // for a browser to answer a ping
	requestBytes = 16 << 10
)

// browser is one open page. Feeds never wait for it: one that falls behind is dropped, and the page
// connects again and starts from the backlogs.
type browser struct {
	drop  context.CancelFunc
	ready chan struct{}

	mutex  sync.Mutex
	queue  [][]byte
	queued int
}

func (b *browser) send(line []byte) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.queued+len(line) > maxQueued {
		b.drop()
		return
	}
	b.queue, b.queued = append(b.queue, line), b.queued+len(line)
	select {
	case b.ready <- struct{}{}:
	default:
	}
}

// next moves about batchBytes from the queue to batch.
func (b *browser) next(batch []byte) []byte {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	for len(b.queue) > 0 && len(batch) < batchBytes {
		batch, b.queued = append(batch, b.queue[0]...), b.queued-len(b.queue[0])
		b.queue[0], b.queue = nil, b.queue[1:]
	}
	return batch
}

func (b *browser) write(ctx context.Context, conn *websocket.Conn) {
	defer b.drop()
	var batch []byte
	for wait.For(ctx, batchEvery) {
		select {
		case <-b.ready:
		case <-ctx.Done():
			return
		}
		for more := true; more; more = len(batch) >= batchBytes {
			if batch = b.next(batch[:0]); len(batch) > 0 && conn.Write(ctx, websocket.MessageText, batch) != nil {
				return
			}
		}
	}
}

// ping finds a browser that has stopped reading long before the system's buffers are full.
func (b *browser) ping(ctx context.Context, conn *websocket.Conn) {
	defer b.drop()
	for err := error(nil); err == nil && wait.For(ctx, pingEvery); {
		waiting, cancel := context.WithTimeout(ctx, patience)
		err = conn.Ping(waiting)
		cancel()
	}
}

// admit counts a browser among the tasks, unless the monitor is closed.
func (m *Monitor) admit() bool {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if m.closed.Err() != nil {
		return false
	}
	m.tasks.Add(1)
	return true
}

func (m *Monitor) serveBrowser(w http.ResponseWriter, r *http.Request) {
	if !m.admit() {
		http.Error(w, "the monitor is stopping", http.StatusServiceUnavailable)
		return
	}
	defer m.tasks.Done()
	conn, err := websocket.Accept(w, r, nil) // refuses an Origin that is not the Host
	if err != nil {
		return
	}
	defer conn.CloseNow() //nolint:errcheck // nobody is left to tell
	conn.SetReadLimit(requestBytes)
	ctx, drop := context.WithCancel(m.closed)
	defer drop()
	b := &browser{drop: drop, ready: make(chan struct{}, 1)}
	m.tasks.Go(func() { b.write(ctx, conn) })
	m.tasks.Go(func() { b.ping(ctx, conn) })

	overview, release := m.overviews.use("", m.startOverview)
	defer release()
	defer overview.join(b)()
	s := session{monitor: m, browser: b}
	defer s.close()
	for {
		_, data, err := conn.Read(ctx)
		if err != nil {
			return
		}
		s.handle(ctx, data)
	}
}
