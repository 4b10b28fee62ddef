package ward

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/pulsegraph/pulsegraph/engine"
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
		e, err := log.Next(ctx, "state.worker.*", after)
		if err != nil || e.Seq == 0 {
			slices.SortFunc(workers, func(a, b WorkerStatus) int { return cmp.Compare(a.Name, b.Name) })
			return workers, err
		}
		var h heartbeat
		name := strings.TrimPrefix(e.Subject, "state.worker.")
		workers = slices.DeleteFunc(workers, func(w WorkerStatus) bool { return w.Name == name })
		if json.Unmarshal(e.Data, &h) == nil && !h.Leaving && time.Since(e.Time) < 2*leaseBeats*heartbeatEvery {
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
	ids, err := log.Subjects(ctx, "state.bed.*")
	for i, subject := range ids {
		ids[i] = strings.TrimPrefix(subject, "state.bed.")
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
	e, err := log.Last(ctx, "state.bed."+id)
	if err != nil || e.Seq == 0 {
		return status, err
	}
	r, err := decodeRecord(e.Data)
	if err != nil {
		return status, err
	}
	status.Owner, status.Graph, status.Settings, status.Saved = r.owner, r.deployment, r.ownSettings(), e.Time
	for _, o := range r.outlets {
		status.Alarms[o.name] = o.standing
	}
	for _, t := range r.intake.tracks {
		if t.format.Rate > 0 {
			state := cmp.Or(map[engine.Status]string{engine.Live: "live", engine.Silent: "silent"}[t.status], "ended")
			status.Inputs = append(status.Inputs, InputStatus{t.input, t.format.Rate, state})
		}
	}
	e, err = log.Last(ctx, "in."+id+".>")
	status.Heard = e.Time
	return status, err
}
