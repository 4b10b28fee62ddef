package bp_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/pulsegraph/pulsegraph/nodes/bp"
)

// cohort returns five minutes of each of n people, whose pulses' mean height differs and drifts.
func cohort(seed uint64, n int, truth func(height, chance float64) bp.Pressure) (records []bp.Record) {
	r := rand.New(rand.NewPCG(seed, 0))
	for i := range n {
		level, drift, chance := 0.3+0.2*r.Float64(), (r.Float64()-0.5)/3000, r.NormFloat64()
		height := func(t float64) float64 { return level + drift*t }
		record := bp.Record{Subject: fmt.Sprint(i), Observations: bp.Observe(pulses(300, height), nil, 300), Cuff: truth(height(30), 0)}
		for _, o := range record.Observations {
			record.Pressures = append(record.Pressures, truth(height(o.Time-bp.Span/2), chance*o.Time/300))
		}
		records = append(records, record)
	}
	return records
}

// gain returns a model's systolic error on records, as a share of the error with no model.
func gain(m *bp.Model, records []bp.Record, calibrated bool) float64 {
	var with, without float64
	for _, r := range records {
		reading, guess := bp.Pressure{}, m.Population.Systolic
		if calibrated {
			reading, guess = r.Cuff, r.Cuff.Systolic
		}
		for i, e := range m.Estimates(r.Observations, reading) {
			with, without = with+math.Abs(e.Systolic-r.Pressures[i].Systolic), without+math.Abs(guess-r.Pressures[i].Systolic)
		}
	}
	return with / without
}

func fit(t *testing.T, records []bp.Record) *bp.Model {
	t.Helper()
	m, err := bp.Fit("test", records)
	if err != nil {
		t.Fatal(err)
	}
	text, err := m.Text()
	if err != nil {
		t.Fatal(err)
	}
	return load(t, text)
}

func TestFitLearnsALawDespiteOutliers(t *testing.T) {
	law := func(height, _ float64) bp.Pressure {
		return bp.Pressure{Systolic: 300 * height, Diastolic: 30 + 100*height}
	}
	training := cohort(1, 20, law)
	for i := range training[0].Pressures {
		training[0].Pressures[i] = bp.Pressure{Systolic: 280, Diastolic: 250}
		training[1].Pressures[i].Systolic = math.NaN()
	}
	m, test := fit(t, training), cohort(2, 20, law)
	if alone, calibrated := gain(m, test, false), gain(m, test, true); alone > 0.3 || calibrated > 0.35 {
		t.Errorf("it leaves %.2f of the error uncalibrated, and %.2f calibrated", alone, calibrated)
	}
}

func TestFitLearnsNothingFromChance(t *testing.T) {
	law := func(_, chance float64) bp.Pressure {
		return bp.Pressure{Systolic: 120 + 10*chance, Diastolic: 80 + 5*chance}
	}
	m, test := fit(t, cohort(1, 30, law)), cohort(2, 60, law)
	if alone, calibrated := gain(m, test, false), gain(m, test, true); alone > 1.05 || calibrated > 1.05 {
		t.Errorf("its error is %.2f of no model's uncalibrated, and %.2f calibrated", alone, calibrated)
	}
}

func TestFitCountsSubjectsNotRecords(t *testing.T) {
	records := cohort(1, 6, func(float64, float64) bp.Pressure { return cuff })
	for i := range records {
		records[i].Subject = fmt.Sprint(i % 2)
	}
	if _, err := bp.Fit("test", records); !errors.Is(err, bp.ErrTooFew) {
		t.Errorf("got %v", err)
	}
}
