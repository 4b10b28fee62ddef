// Package study measures the pulses of recordings whose blood pressure is known, to fit a model to
// them and to score one.
package study

import (
	"context"
	"fmt"
	"path/filepath"
	"runtime"
	"slices"
	"sync"

	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes/bp"
	"golang.org/x/sync/errgroup"
)

// Plan says what to study, and how.
type Plan struct {
	Dir         string
	Channels    []string // choices for the inputs ppg and abp
	Options     recording.Options
	Cleaner     *engine.Graph // that the PPG goes through first
	CleanerName string

	Claims   *files.Claims // is told of every file that is read
	Progress func(done, total int)
}

// Study is the pulses and the true pressures of a folder.
type Study struct {
	Name     string
	Records  []bp.Record
	subjects []string
	unusable int // recordings with nothing to score
}

// Size says in words how much the study holds.
func (s *Study) Size() string {
	text := fmt.Sprintf("%d recordings of %d subjects", len(s.Records), len(s.subjects))
	if s.unusable > 0 {
		text += fmt.Sprintf(", and %d with no usable pulses or pressure", s.unusable)
	}
	return text
}

// Measure reads every recording in the folder.
func (p Plan) Measure(ctx context.Context) (*Study, error) {
	m, err := newMeasurer(p.CleanerName, p.Cleaner)
	if err != nil {
		return nil, err
	}
	visits, err := listVisits(p.Dir)
	if err != nil {
		return nil, err
	}
	if len(visits) == 0 {
		return nil, fmt.Errorf("%s: the folder has no recordings", p.Dir)
	}
	p.Claims.Read(filepath.Join(p.Dir, indexFile), filepath.Join(p.Dir, subjectsFile))
	records, err := p.measureAll(ctx, m, visits)
	if err != nil {
		return nil, err
	}
	full, err := filepath.Abs(p.Dir)
	if err != nil {
		return nil, err
	}
	s := &Study{Name: filepath.Base(full)}
	for _, r := range records {
		s.add(r)
	}
	if len(s.Records) == 0 {
		return nil, fmt.Errorf("%s: no recording has both usable pulses and a pressure in mmHg; check --channel and --rate", p.Dir)
	}
	return s, nil
}

func (p Plan) measureAll(ctx context.Context, m *measurer, visits []visit) ([]bp.Record, error) {
	records := make([]bp.Record, len(visits))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	var mutex sync.Mutex
	done := 0
	for i, v := range visits {
		group.Go(func() error {
			signals, err := p.read(ctx, v)
			if err != nil {
				return err
			}
			records[i], err = m.measure(ctx, v, signals)
			if err != nil {
				return fmt.Errorf("%s: %w", v.path, err)
			}
			mutex.Lock()
			defer mutex.Unlock()
			done++
			p.Progress(done, len(visits))
			return nil
		})
	}
	return records, group.Wait()
}

func (s *Study) add(r bp.Record) {
	if !slices.ContainsFunc(r.Pressures, bp.Pressure.Plausible) {
		s.unusable++
		return
	}
	s.Records = append(s.Records, r)
	if !slices.Contains(s.subjects, r.Subject) {
		s.subjects = append(s.subjects, r.Subject)
	}
}
