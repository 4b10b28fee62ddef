package monitor

import (
	"context"
	"embed"
	"io/fs"
	"net/http"
	"path"
	"sync"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/internal/wait"
	"github.com/pulsegraph/pulsegraph/engine/ward"
)

//go:embed page
var page embed.FS

// policy lets the page load nothing but its own files, and lets no text become markup.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'self'; frame-ancestors 'none'; require-trusted-types-for 'script'"

// contentTypes does not leave the types to the system, which on Windows may call a script plain text.
var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8", ".css": "text/css; charset=utf-8", ".js": "text/javascript; charset=utf-8", ".svg": "image/svg+xml",
}

const retryAfter = 500 * time.Millisecond

// Monitor is an http.Handler for the page and its WebSocket.
type Monitor struct {
	log  ward.Log
	name string

	closed context.Context
	stop   context.CancelFunc
	mutex  sync.Mutex // orders a new browser against Close
	tasks  sync.WaitGroup

	overviews pool[*feed] // only ever one
	beds      pool[*bed]
	details   pool[*feed]
}

// New returns a monitor of the ward in log. name is shown as the page's title.
func New(log ward.Log, name string) *Monitor {
	m := &Monitor{log: log, name: name}
	m.closed, m.stop = context.WithCancel(context.Background())
	return m
}

// Close disconnects the browsers, which http.Server.Shutdown does not, and waits until the log is
// no longer read.
func (m *Monitor) Close() {
	m.mutex.Lock()
	m.stop()
	m.mutex.Unlock()
	m.tasks.Wait()
}

// ServeHTTP implements http.Handler.
func (m *Monitor) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch {
	case r.Method != http.MethodGet && r.Method != http.MethodHead:
		w.Header().Set("Allow", "GET, HEAD")
		http.Error(w, "the monitor takes only GET", http.StatusMethodNotAllowed)
	case r.URL.Path == "/live":
		m.serveBrowser(w, r)
	case r.URL.Path == "/":
		serveFile(w, "/index.html", http.StatusOK)
	default:
		serveFile(w, r.URL.Path, http.StatusOK)
	}
}

func serveFile(w http.ResponseWriter, name string, status int) {
	data, err := fs.ReadFile(page, "page"+name)
	if err != nil {
		http.Error(w, "no such page; the monitor is at /", http.StatusNotFound)
		return
	}
	h := w.Header()
	h.Set("Content-Type", contentTypes[path.Ext(name)])
	h.Set("Content-Security-Policy", policy)
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Referrer-Policy", "same-origin")
	h.Set("Cache-Control", "no-cache")
	w.WriteHeader(status)
	_, _ = w.Write(data) // the browser has gone
}

// persist calls try until it succeeds, and reports whether it did before ctx ended.
func persist(ctx context.Context, try func() error) bool {
	for try() != nil {
		if !wait.For(ctx, retryAfter) {
			return false
		}
	}
	return true
}
