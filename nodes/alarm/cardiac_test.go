package alarm_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/drivers/wfdb"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
)

// lose drops frames of 0.2 s at random.
func lose(x []float64, share float64, seed uint64) []float64 {
	random := rand.New(rand.NewPCG(seed, 7))
	for frame := range slices.Chunk(x, rate/5) {
		if random.Float64() < share {
			copy(frame, slices.Repeat([]float64{math.NaN()}, len(frame)))
		}
	}
	return x
}

// ignoring leaves out of the changes so far those of some alarms.
func (b *bed) ignoring(names ...string) *bed {
	b.changes = slices.DeleteFunc(b.changes, func(change string) bool { return slices.Contains(names, change[1:]) })
	return b
}

func TestAnArrestIsRaisedAndHeld(t *testing.T) {
	for name, c := range map[string]struct {
		alarm    string
		scenario []sim.Episode
	}{
		"asystole":     {"asystole", []sim.Episode{{What: sim.Asystole, From: 20}}},
		"P waves":      {"asystole", []sim.Episode{{What: sim.Dropped, From: 20, To: 70}}},
		"lost capture": {"asystole", []sim.Episode{{What: sim.Paced, To: 20}, {What: sim.LostCapture, From: 20}}},
		"fibrillation": {"ventricular_fibrillation", []sim.Episode{{What: sim.VentricularFibrillation, From: 20}}},
		"tachycardia":  {"ventricular_tachycardia", []sim.Episode{{What: sim.VentricularTachycardia, From: 20, Value: 150}}},
	} {
		for seed, share := range []float64{0, 0.05, 0.05, 0.05} {
			t.Run(fmt.Sprint(name, seed), func(t *testing.T) {
				t.Parallel()
				b := newBed(t, lose(simulate(t, "ecg", 72, c.scenario...), share, uint64(seed)), nil)
				b.until(20).ignoring("ecg_data_loss").want()
				b.until(28).ignoring("ecg_data_loss").want("+" + c.alarm).until(60).ignoring("ecg_data_loss").want()
				if _, told := b.at["+ecg_data_loss"]; told != (share > 0) {
					t.Errorf("the alarm for lost data was raised: %v", told)
				}
			})
		}
	}
}

func TestOneEventOfTheHeartIsOneAlarm(t *testing.T) {
	b := patient(t, 72,
		sim.Episode{What: sim.VentricularTachycardia, From: 12, To: 22, Value: 160},
		sim.Episode{What: sim.VentricularFibrillation, From: 22, To: 36},
		sim.Episode{What: sim.Asystole, From: 36, To: 50})
	b.until(22).want("+ventricular_tachycardia")
	b.until(36).want("-ventricular_tachycardia", "+ventricular_fibrillation")
	b.until(50).want("-ventricular_fibrillation", "+asystole")
	b.until(70).want("-asystole")
}

func TestOnlyTheHeartEndsAnAsystole(t *testing.T) {
	for name, interrupt := range map[string]func(b *bed){
		"a gap":       func(b *bed) { copy(b.signals[ecg][b.fed:], slices.Repeat([]float64{math.NaN()}, 5*rate)) },
		"a flat line": func(b *bed) { clear(b.signals[ecg][b.fed:][:5*rate]) },
		"silence":     func(b *bed) { b.must(b.run.Silence(ecg)) },
		"a restart":   func(b *bed) { b.must(b.run.Bind(ecg, engine.Format{Rate: rate, Start: float64(b.fed) / rate})) },
	} {
		for _, what := range []sim.Condition{sim.Asystole, sim.Dropped} {
			t.Run(fmt.Sprint(name, what), func(t *testing.T) {
				b := newBed(t, simulate(t, "ecg", 72, sim.Episode{What: what, From: 12, To: 45}), nil).until(22).want("+asystole")
				interrupt(b)
				b.until(45).ignoring("ecg_lead_off", "ecg_silent").want().until(60).want("-asystole")
			})
		}
	}
}

func TestChestCompressionsAreNoRecovery(t *testing.T) {
	x := simulate(t, "ecg", 72, sim.Episode{What: sim.Asystole, From: 12, To: 45})
	for i := 22 * rate; i < 40*rate; i++ {
		x[i] -= 2 * math.Pow(math.Sin(math.Pi*float64(i)/rate), 6)
	}
	newBed(t, x, nil).until(22).want("+asystole").until(45).want().until(60).want("-asystole")
}

func TestARestartDoesNotRestartTheCount(t *testing.T) {
	b := newBed(t, simulate(t, "ecg", 72, sim.Episode{What: sim.Asystole, From: 20}), nil).until(22)
	b.must(b.run.Bind(ecg, engine.Format{Rate: rate, Start: 22}))
	b.until(29).want("+asystole")
}

func TestAStreamThatBeginsInAsystoleNeedsItsUnit(t *testing.T) {
	for unit, c := range map[string]struct {
		gain float64
		want string
	}{"mV": {1, "+asystole"}, "uV": {1e3, "+asystole"}, "": {1, "+ecg_poor_signal"}} {
		for _, what := range []sim.Condition{sim.Asystole, sim.Dropped} {
			if unit == "" && what == sim.Dropped { // P waves alone are then a small ECG
				continue
			}
			t.Run(fmt.Sprint(unit, what), func(t *testing.T) {
				x := simulate(t, "ecg", 72, sim.Episode{What: what, From: -5, To: 70})
				for i := range x {
					x[i] *= c.gain
				}
				b := newBed(t, nil, nil)
				b.signals[ecg] = x
				b.must(b.run.Bind(ecg, engine.Format{Rate: rate, Unit: unit}))
				b.until(15).want(c.want).until(40).want()
			})
		}
	}
}

func TestASecondLeadVetoesWhatOneLeadShows(t *testing.T) {
	const ecg2 = 3
	for _, what := range []sim.Condition{sim.Asystole, sim.VentricularFibrillation} {
		b := newBed(t, simulate(t, "ecg", 72, sim.Episode{What: what, From: 15}), nil)
		b.signals[ecg2] = simulate(t, "ecg", 72)
		b.must(b.run.Bind(ecg2, engine.Format{Rate: rate}))
		b.until(40).ignoring("ecg_poor_signal").want()
	}
}

// Each QRS complex and T wave of a record is cut out after 20 s.
func TestRecordedPWavesDoNotHideAnAsystole(t *testing.T) {
	for _, name := range strings.Fields("100 101 112 115 116 122 205 209 215 220 230") {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			path := need.Data(t, "mitdb/"+name+".hea")
			x, channel, err := files.ReadAll(path, "MLII")
			if err != nil {
				t.Fatal(err)
			}
			peaks := labelledBeats(t, path)
			x = x[int(40*channel.Rate):]
			for i, peak := range peaks[:len(peaks)-1] {
				if peak > 60 && peak < 160 {
					from, to := int((peak-40-0.06)*channel.Rate), int((min(peak+0.45, peaks[i+1]-0.25)-40)*channel.Rate)
					for k := from; k < to; k++ {
						x[k] = x[from] + (x[to]-x[from])*float64(k-from)/float64(to-from)
					}
				}
			}
			b := newBed(t, nil, nil)
			b.must(b.run.Bind(ecg, engine.Format{Rate: channel.Rate}))
			b.must(b.run.Push(ecg, x[:int(28*channel.Rate)]))
			b.want("+asystole")
			b.must(b.run.Push(ecg, x[int(28*channel.Rate):int(115*channel.Rate)]))
			b.want()
		})
	}
}

func labelledBeats(t *testing.T, path string) (times []float64) {
	t.Helper()
	r, err := wfdb.Open(path, recording.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	labels, err := r.Annotations()
	if err != nil {
		t.Fatal(err)
	}
	for _, e := range labels {
		if e.Flag("beat") {
			times = append(times, e.Time)
		}
	}
	return times
}
