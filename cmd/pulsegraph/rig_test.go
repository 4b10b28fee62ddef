//go:build unix

package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"slices"
	"time"

	"github.com/coder/websocket"
	"github.com/coder/websocket/wsjson"
	"github.com/pulsegraph/pulsegraph/engine/ward"
)

// waitLimit ends a wait for what takes a moment on an idle machine.
const waitLimit = 2 * time.Minute

// patient returns a context for one wait. Its deadline also replaces the short one of a NATS read.
func (r *rig) patient() context.Context {
	ctx, cancel := context.WithTimeout(r.Context(), waitLimit)
	r.Cleanup(cancel)
	return ctx
}

func (r *rig) await(what string, holds func() bool) {
	r.Helper()
	r.retry(what, func() error {
		if holds() {
			return nil
		}
		return errors.New("it did not happen")
	})
}

func (r *rig) retry(what string, try func() error) {
	r.Helper()
	began := time.Now()
	for err := try(); err != nil; err = try() {
		if time.Since(began) > waitLimit {
			r.Fatalf("waited in vain for %s: %v", what, err)
		}
		time.Sleep(20 * time.Millisecond)
	}
}

// output runs a program, which must succeed, and returns what it printed.
func (r *rig) output(program string, args ...string) []byte {
	r.Helper()
	var log bytes.Buffer
	cmd := exec.CommandContext(r.Context(), program, args...)
	cmd.Dir = r.dir
	cmd.Stderr = &log
	cmd.Env = append(os.Environ(), "PULSEGRAPH_NATS="+r.url, "XDG_CONFIG_HOME="+r.dir, "PULSEGRAPH_PLUGIN_DEADLINE="+waitLimit.String())
	printed, err := cmd.Output()
	if err != nil {
		r.Fatalf("%v: %v\n%.3000s%.3000s", cmd.Args, err, printed, &log)
	}
	return printed
}

// awaitWorker waits until a worker has taken up the ward's graph.
func (r *rig) awaitWorker(log ward.Log) {
	r.Helper()
	r.await("a worker with the ward's graph", func() bool {
		d, err := ward.Deployed(r.Context(), log)
		if err != nil {
			return false
		}
		workers, err := ward.Workers(r.Context(), log)
		return err == nil && len(workers) > 0 && workers[0].Graph == d.ID()
	})
}

// put appends as a sensor does: again and again, until the store has answered.
func (r *rig) put(log ward.Log, subject string, data []byte) {
	r.Helper()
	r.retry("the store to take "+subject, func() error {
		_, err := log.Append(r.Context(), subject, data, ward.Guard{})
		return err
	})
}

// stored returns the entries that the log holds now.
func (r *rig) stored(log ward.Log, filter string) (all []ward.Entry) {
	r.Helper()
	ctx := r.patient()
	for after := uint64(0); ; {
		e, err := log.Next(ctx, filter, after)
		r.must(err)
		if e.Seq == 0 {
			return all
		}
		all = append(all, e)
		after = e.Seq
	}
}

// webSite is the HTTP side of a serve.
type webSite struct {
	*rig
	address string
	token   string
}

func (s webSite) header() http.Header { return http.Header{"Authorization": {"Bearer " + s.token}} }

// get follows no redirect, and asks again while the server is not ready.
func (s webSite) get(path string) (status int, body string) {
	s.Helper()
	request, err := http.NewRequestWithContext(s.patient(), http.MethodGet, "http://"+s.address+path, nil)
	s.must(err)
	request.Header = s.header()
	s.retry(path, func() error {
		response, err := http.DefaultTransport.RoundTrip(request)
		if err != nil {
			return err
		}
		defer response.Body.Close()
		if response.StatusCode == http.StatusServiceUnavailable {
			return errors.New(response.Status)
		}
		text, err := io.ReadAll(response.Body)
		status, body = response.StatusCode, string(text)
		return err
	})
	return status, body
}

// shownAlarm is one raising of an alarm, as the monitor shows it. Its times are 0 until they come.
type shownAlarm struct {
	ID, Name                      string
	Raised, Cleared, Acknowledged float64
}

// watchAlarm follows a bed as the page does, until done accepts the latest raising of an alarm.
func (s webSite) watchAlarm(bed, name string, done func(*websocket.Conn, shownAlarm) bool) (latest shownAlarm) {
	s.Helper()
	ctx := s.patient()
	conn, _, err := websocket.Dial(ctx, "ws://"+s.address+"/live", &websocket.DialOptions{HTTPHeader: s.header()})
	if err != nil {
		s.Fatalf("/live: %v", err)
	}
	defer conn.CloseNow() //nolint:errcheck // all has been read
	conn.SetReadLimit(-1)
	s.must(wsjson.Write(ctx, conn, map[string]any{"type": "watch", "views": map[string]string{bed: "alarms"}}))
	for {
		_, batch, err := conn.Read(ctx)
		if err != nil {
			s.Fatalf("the monitor last showed the alarm %s as %+v: %v", name, latest, err)
		}
		for line := range bytes.Lines(batch) {
			var message struct{ Alarms []shownAlarm }
			s.must(json.Unmarshal(line, &message))
			raisings := slices.DeleteFunc(message.Alarms, func(a shownAlarm) bool { return a.Name != name })
			if len(raisings) == 0 {
				continue
			}
			latest = raisings[len(raisings)-1]
			if done(conn, latest) {
				return latest
			}
		}
	}
}

// acknowledge waits for an alarm to be active, and acknowledges it as the page does.
func (s webSite) acknowledge(bed, name string) shownAlarm {
	s.Helper()
	asked := ""
	return s.watchAlarm(bed, name, func(conn *websocket.Conn, a shownAlarm) bool {
		if a.Cleared == 0 && a.ID != asked {
			asked = a.ID
			request := fmt.Appendf(nil, `{"type":"acknowledge","bed":%q,"alarm":%q}`, bed, a.ID)
			s.must(conn.Write(s.Context(), websocket.MessageText, request))
		}
		return a.Cleared == 0 && a.Acknowledged != 0
	})
}
