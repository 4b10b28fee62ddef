package alarm_test

import (
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/sim"
)

// BenchmarkScoreLatency times alarms from the change in the patient to their leaving the graph, and
// reports the worst over the phases of the beat and of the second.
func BenchmarkScoreLatency(b *testing.B) {
	for alarm, change := range map[string]sim.Episode{
		"ecg_rate_high": {What: sim.HeartRate, Value: 136}, "extreme_tachycardia": {What: sim.HeartRate, Value: 160},
		"extreme_bradycardia": {What: sim.HeartRate, Value: 32}, "asystole": {What: sim.Asystole}, "ecg_lead_off": {What: sim.LeadOff},
		"ventricular_tachycardia": {What: sim.VentricularTachycardia}, "ventricular_fibrillation": {What: sim.VentricularFibrillation},
	} {
		worst := 0.0
		for change.From = 20; change.From < 23; change.From += 0.1 {
			at, raised := patient(b, 80, change).until(40).at["+"+alarm]
			if !raised {
				b.Fatalf("no %s after %v", alarm, change)
			}
			worst = max(worst, at-change.From)
		}
		b.ReportMetric(worst, "s-"+alarm)
	}
}
