package ward

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"time"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/ward/subject"
)

// WorkerStatus describes a living worker.
type WorkerStatus struct {
	Name string `json:"name"`
	Beds int    `json:"beds"`

	Graph   string `json:"graph"`             // the ID of the latest deployment that it has tried to load
	Refusal string `json:"refusal,omitempty"` // why it could not, and goes on with the one before
}

// Workers lists the workers whose heartbeat is no more than a few seconds old.
func Workers(ctx context.Context, log Log) ([]WorkerStatus, error) {
	workers := []WorkerStatus{}
	for after := uint64(0); ; {
		e, err := log.Next(ctx, subject.Worker(subject.Any), after)
		if err != nil || e.Seq == 0 {
			slices.SortFunc(workers, func(a, b WorkerStatus) int { return cmp.Compare(a.Name, b.Name) })
			return workers, err
		}
		var h heartbeat
		name := subject.Name(e.Subject)
		workers = slices.DeleteFunc(workers, func(w WorkerStatus) bool { return w.Name == name })
		if json.Unmarshal(e.Data, &h) == nil && !h.Leaving && time.Since(e.Time) < heartbeatStale {
			workers = append(workers, h.WorkerStatus)
		}
		after = e.Seq
	}
}

// BedStatus describes a bed as of its latest checkpoint, which is some seconds old.
type BedStatus struct {
	ID       string            `json:"id"`
	Owner    string            `json:"owner"` // empty when the bed is put away
	Graph    string            `json:"graph"` // a Deployment's ID
	Settings map[string]string `json:"settings"`
	Inputs   []InputStatus     `json:"inputs"`
	Saved    time.Time         `json:"saved"`
	Heard    time.Time         `json:"heard,omitzero"` // when its latest entry was stored; this is up to date

	// Alarms holds the event that raised each active alarm, by output. It may be older than the log.
	Alarms map[string][]engine.Event `json:"-"`
}

// InputStatus describes one signal input of a bed.
type InputStatus struct {
	Name  string  `json:"name"`
	Rate  float64 `json:"rate"`
	State string  `json:"state"` // "live", "silent" or "ended"
}

// Beds lists the beds that have a checkpoint.
func Beds(ctx context.Context, log Log) ([]string, error) {
	ids, err := log.Subjects(ctx, subject.Record(subject.Any))
	for i, name := range ids {
		ids[i] = subject.Name(name)
	}
	slices.SortFunc(ids, func(a, b string) int { return cmp.Or(len(a)-len(b), cmp.Compare(a, b)) })
	return ids, err
}

// Bed describes one bed. One that has never run has only its ID.
func Bed(ctx context.Context, log Log, id string) (BedStatus, error) {
	status := BedStatus{ID: id, Settings: map[string]string{}, Inputs: []InputStatus{}, Alarms: map[string][]engine.Event{}}
	if err := CheckID("a bed", id); err != nil {
		return status, err
	}
	e, err := log.Last(ctx, subject.Record(id))
	if err != nil || e.Seq == 0 {
		return status, err
	}
	r, err := decodeRecord(e.Data)
	if err != nil {
		return status, err
	}
	status.Owner = r.owner
	status.Graph = r.deployment
	status.Settings = r.ownSettings()
	status.Saved = e.Time
	for _, o := range r.outlets {
		status.Alarms[o.name] = o.announced
	}
	for _, t := range r.intake.tracks {
		if t.format.Rate > 0 {
			status.Inputs = append(status.Inputs, InputStatus{t.input, t.format.Rate, stateName(t.status)})
		}
	}
	e, err = log.Last(ctx, subject.Input(id, subject.Rest))
	status.Heard = e.Time
	return status, err
}

func stateName(s engine.Status) string {
	switch s {
	case engine.Live:
		return "live"
	case engine.Silent:
		return "silent"
	}
	return "ended"
}
