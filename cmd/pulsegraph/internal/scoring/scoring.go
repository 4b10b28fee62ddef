// Package scoring scores a graph's alarms, beats and rhythms against a folder of labelled
// recordings. docs/scoring.md defines each figure.
package scoring

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine"
	"golang.org/x/sync/errgroup"
)

// Job says what to score.
type Job struct {
	Graph    *engine.Graph
	Dir      string
	Part     string   // one of Parts
	Minutes  float64  // of each record to use; 0 is all
	Channels []string // as batch.Job has them
	Options  recording.Options

	Progress func(done, total int) // may be nil
}

// Parts returns the names of the parts into which a folder is split.
func Parts() []string { return []string{"all", "tuning", "held-out"} }

// Run runs the graph on each record, in parallel. One that fails does not stop the rest: see [Report.Err].
func (j *Job) Run(ctx context.Context) (*Report, error) {
	if err := j.checkInputs(); err != nil {
		return nil, err
	}
	records, err := readFolder(j.Dir, j.Part)
	if err != nil {
		return nil, err
	}
	if j.Minutes > 0 && slices.ContainsFunc(records, func(r *record) bool { return len(r.verdicts) > 0 }) {
		return nil, fmt.Errorf("%s: %s judges the end of each record; leave out --minutes", j.Dir, alarmsFile)
	}
	failures := j.runAll(ctx, records)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	report := &Report{Part: j.Part}
	var scored []*record
	for i, r := range records {
		if failures[i] != nil {
			report.Failed = append(report.Failed, mistake{r.name, failures[i].Error()})
		} else {
			scored = append(scored, r)
		}
	}
	if len(scored) == 0 {
		return nil, failures[0]
	}
	if !report.fill(scored) {
		return nil, fmt.Errorf("%s: nothing to score: the graph gave nothing of a kind that is labelled here. "+
			"%s and %s need alarms (the fields name and active), and .atr files need those, beats (interval) or rhythms (rhythm)",
			j.Dir, alarmsFile, episodesFile)
	}
	return report, nil
}

// runAll returns each record's failure, or nil in its place.
func (j *Job) runAll(ctx context.Context, records []*record) []error {
	failures := make([]error, len(records))
	var group errgroup.Group
	var counting sync.Mutex
	done := 0
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, r := range records {
		group.Go(func() error {
			if ctx.Err() != nil {
				return nil
			}
			failures[i] = j.run(ctx, r)
			counting.Lock()
			defer counting.Unlock()
			done++
			if j.Progress != nil {
				j.Progress(done, len(records))
			}
			return nil
		})
	}
	_ = group.Wait() // the errors are in failures
	return failures
}

// record is one recording, its labels, and what the graph made of it.
type record struct {
	name, path string
	seconds    float64 // that were run
	made       bool    // its ECG was made from its beats

	verdicts     []verdict
	fibrillation spans // or flutter, of the ventricles
	hasEpisodes  bool  // fibrillation is labelled, even if there is none
	beats        []beat
	rhythms      map[string]spans // by WFDB's name, such as AFIB

	found findings
}

func (r *record) labelled() bool { return len(r.verdicts) > 0 || r.hasEpisodes || len(r.beats) > 0 }

// mistake is something that went wrong in a record.
type mistake struct {
	Record string `json:"record"`
	What   string `json:"what"`
}

func (r *record) mistake(format string, args ...any) mistake {
	return mistake{r.name, fmt.Sprintf(format, args...)}
}
