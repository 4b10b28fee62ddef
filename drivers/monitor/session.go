package monitor

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/pulsegraph/pulsegraph/drivers/nats"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/pulsegraph/pulsegraph/engine/ward/subject"
)

const (
	maxWatched = 65 // a full page, and one more bed in detail
	cuffInput  = "cuff"
)

// request is what a page may ask.
type request struct {
	Type string // "watch", "acknowledge" or "cuff"
	ID   int    // given back in the reply

	Views map[string]view // of each bed to watch, in place of those before

	Bed                 string
	Alarm               string
	Systolic, Diastolic float64
}

type replyMessage struct {
	Type  string `json:"type"`
	ID    int    `json:"id"`
	Error string `json:"error"`
}

// resetMessage tells the page to forget a bed's frames, since its backlogs follow.
type resetMessage struct {
	Type string `json:"type"`
	Bed  string `json:"bed"`
}

// view is how much of a bed a page wants. Each includes those before it.
type view string

const (
	alarmsView  view = "alarms"
	outputsView view = "outputs"
	detailView  view = "detail"
)

// session carries out one browser's requests.
type session struct {
	monitor *Monitor
	browser *browser
	watched map[string]*watch
}

type watch struct {
	bed     *bed
	view    view
	leave   []func()
	release func()
}

func (s *session) handle(ctx context.Context, data []byte) {
	var r request
	err := json.Unmarshal(data, &r)
	switch w := s.watched[r.Bed]; {
	case err != nil:
		err = fmt.Errorf("the request is not valid: %.200w", err)
	case r.Type == "watch":
		err = s.watch(r.Views)
	case r.Type != "acknowledge" && r.Type != "cuff":
		err = engine.Unknown("request", shorten(r.Type), []string{"watch", "acknowledge", "cuff"})
	case w == nil:
		err = errors.New("the page does not watch that bed")
	case r.Type == "acknowledge":
		err = s.monitor.acknowledge(ctx, w.bed, r.Alarm)
	default:
		err = s.monitor.sendCuff(ctx, r.Bed, r.Systolic, r.Diastolic)
	}
	reply := replyMessage{Type: "reply", ID: r.ID}
	if errors.Is(err, nats.ErrForbidden) {
		reply.Error = "this monitor is read-only; start it with the credentials of a station"
	} else if err != nil {
		reply.Error = err.Error()
	}
	s.browser.send(encode(reply))
}

func (s *session) watch(views map[string]view) error {
	if len(views) > maxWatched {
		return fmt.Errorf("a page watches up to %d beds; select fewer", maxWatched-1)
	}
	for id, v := range views {
		if err := ward.CheckID("a bed", id); err != nil {
			return err
		}
		if v != alarmsView && v != outputsView && v != detailView {
			return engine.Unknown("view", shorten(string(v)), []string{string(alarmsView), string(outputsView), string(detailView)})
		}
	}
	next := map[string]*watch{}
	for id, v := range views {
		w := s.watched[id]
		if delete(s.watched, id); w == nil {
			w = new(watch)
			w.bed, w.release = s.monitor.beds.use(id, func(ctx context.Context) *bed { return s.monitor.startBed(ctx, id) })
		}
		if next[id] = w; w.view != v {
			s.show(w, v)
		}
	}
	s.close()
	s.watched = next
	return nil
}

func (s *session) show(w *watch, v view) {
	w.leaveFeeds()
	s.browser.send(encode(resetMessage{"reset", w.bed.id}))
	w.view, w.leave = v, []func(){w.bed.alarms.join(s.browser)}
	if v != alarmsView {
		w.leave = append(w.leave, w.bed.outputs.join(s.browser))
	}
	if v == detailView {
		detail, release := s.monitor.details.use(w.bed.id, func(ctx context.Context) *feed { return s.monitor.startDetail(ctx, w.bed) })
		w.leave = append(w.leave, detail.join(s.browser), release)
	}
}

func (w *watch) leaveFeeds() {
	for _, leave := range w.leave {
		leave()
	}
}

func (s *session) close() {
	for _, w := range s.watched {
		w.leaveFeeds()
		w.release()
	}
}

// acknowledge only writes to the log. Every monitor, this one too, learns of it from there.
func (m *Monitor) acknowledge(ctx context.Context, b *bed, id string) error {
	to, data, err := b.alarms.acknowledgement(id)
	if err == nil {
		_, err = m.log.Append(ctx, to, data, ward.Guard{})
	}
	return err
}

// sendCuff takes pressures in mmHg.
func (m *Monitor) sendCuff(ctx context.Context, bed string, systolic, diastolic float64) error {
	switch {
	case systolic < 50 || systolic > 260:
		return errors.New("the systolic pressure must be from 50 to 260 mmHg")
	case diastolic < 20 || diastolic > 180:
		return errors.New("the diastolic pressure must be from 20 to 180 mmHg")
	case systolic < diastolic+10:
		return errors.New("the systolic pressure must be at least 10 mmHg above the diastolic")
	}
	d, err := ward.Deployed(ctx, m.log)
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(d.Inputs, func(v ward.Vertex) bool { return v.Name == cuffInput && v.Type == engine.TypeEvents }) {
		return errors.New(`the graph takes no cuff readings; give it input("cuff", { type = "events", optional = true })`)
	}
	f := ward.Frame{Events: []engine.Event{{Fields: []engine.Field{engine.Number("systolic", systolic), engine.Number("diastolic", diastolic)}}}}
	_, err = m.log.Append(ctx, subject.Input(bed, cuffInput), f.Append(nil), ward.Guard{})
	return err
}
