package monitor

import (
	"context"
	"encoding/json"
	"slices"
	"sync"
	"time"
)

// What a browser is given of each subject when it begins to watch.
const (
	backlogTime  = 12 * time.Second // the widest sweep
	backlogBytes = 256 << 10
)

// feed passes messages to the browsers that have joined it. Each is encoded once.
type feed struct {
	mutex    sync.Mutex
	browsers []*browser
	backlogs map[string]*backlog
}

// backlog holds the recent messages on one topic, and always the latest.
type backlog struct {
	messages []message
	bytes    int
}

type message struct {
	stored time.Time
	line   []byte
}

// encode returns a message as one line of JSON.
func encode(v any) []byte {
	line, _ := json.Marshal(v) // no message holds a value that JSON lacks
	return append(line, '\n')
}

// add sends a message that continues those before it on its topic.
func (f *feed) add(topic string, stored time.Time, v any) {
	f.send(topic, message{stored, encode(v)}, backlogBytes)
}

// set sends a message that replaces those before it on its topic.
func (f *feed) set(topic string, v any) { f.send(topic, message{line: encode(v)}, 0) }

func (f *feed) send(topic string, m message, keepBytes int) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	for _, b := range f.browsers {
		b.send(m.line)
	}
	if f.backlogs == nil {
		f.backlogs = map[string]*backlog{}
	}
	kept := f.backlogs[topic]
	if kept == nil {
		kept = new(backlog)
		f.backlogs[topic] = kept
	}
	kept.messages, kept.bytes = append(kept.messages, m), kept.bytes+len(m.line)
	for len(kept.messages) > 1 && (kept.bytes > keepBytes || m.stored.Sub(kept.messages[0].stored) > backlogTime) {
		kept.bytes -= len(kept.messages[0].line)
		kept.messages = kept.messages[1:]
	}
}

// join sends b the backlogs, and then every message until leave is called.
func (f *feed) join(b *browser) (leave func()) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	for _, kept := range f.backlogs {
		for _, m := range kept.messages {
			b.send(m.line)
		}
	}
	f.browsers = append(f.browsers, b)
	return func() {
		f.mutex.Lock()
		defer f.mutex.Unlock()
		f.browsers = slices.DeleteFunc(f.browsers, func(other *browser) bool { return other == b })
	}
}

// pool holds things that run for as long as somebody uses them.
type pool[T any] struct {
	mutex   sync.Mutex
	running map[string]*pooled[T]
}

type pooled[T any] struct {
	value T
	users int
	stop  context.CancelFunc
}

// use returns the thing of that name. For its first user it calls start, with a context that ends
// when the last has called release.
func (p *pool[T]) use(name string, start func(context.Context) T) (value T, release func()) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	it := p.running[name]
	if it == nil {
		ctx, stop := context.WithCancel(context.Background())
		it = &pooled[T]{value: start(ctx), stop: stop}
		if p.running == nil {
			p.running = map[string]*pooled[T]{}
		}
		p.running[name] = it
	}
	it.users++
	return it.value, func() {
		p.mutex.Lock()
		defer p.mutex.Unlock()
		if it.users--; it.users == 0 {
			it.stop()
			delete(p.running, name)
		}
	}
}
