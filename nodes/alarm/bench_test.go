package alarm_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/drivers/wfdb"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
)

// BenchmarkScoreLatency times alarms from the change in the patient to their leaving the graph, and
// reports the worst over the phases of the beat and of the second.
func BenchmarkScoreLatency(b *testing.B) {
	for alarm, change := range map[string]sim.Episode{
		"ecg_rate_high": {What: sim.HeartRate, Value: 160}, "ppg_rate_high": {What: sim.HeartRate, Value: 160},
		"ecg_rate_low": {What: sim.HeartRate, Value: 32}, "asystole": {What: sim.Asystole}, "ecg_lead_off": {What: sim.LeadOff},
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

// episode is the time for which an alarm was active.
type episode struct {
	name     string
	from, to float64
}

// episodes runs the ward graph on channels of a record.
func episodes(b *testing.B, g *engine.Graph, record string, channels ...string) (all []episode) {
	b.Helper()
	var inputs [][]float64
	var hertz float64
	for _, name := range channels {
		x, c, err := files.ReadAll(record, name)
		if err != nil {
			b.Fatal(err)
		}
		inputs, hertz = append(inputs, x), c.Rate
	}
	outputs, err := nodetest.Run(g, hertz, inputs...)
	if err != nil {
		b.Fatal(err)
	}
	raised := map[string]float64{}
	for _, e := range outputs["alarms"].Events {
		if name := e.Text("name"); e.Flag("active") {
			raised[name] = e.Time
		} else {
			all = append(all, episode{name, raised[name], e.Time})
		}
	}
	return all
}

func glob(b *testing.B, set, pattern string) []string {
	b.Helper()
	paths, err := filepath.Glob(filepath.Join(need.Data(b, set), pattern))
	if err != nil || len(paths) == 0 {
		b.Fatalf("no %s in %s: %v", pattern, set, err)
	}
	return paths
}

// The bedside monitor of each record sounded at 300 s, and its header says whether that was right.
// Ours counts as raised if it is active at any time from 285 to 310 s, with the Challenge's limits.
func BenchmarkScoreChallenge(b *testing.B) {
	g := ward(b, map[string]string{"rate_high": "140", "rate_low": "40"})
	ours := map[byte]string{'a': "asystole", 'b': "rate_low", 't': "rate_high", 'f': "rate_high"}
	for _, channels := range [][]string{{"", "PLETH"}, {""}} {
		counts := map[string]float64{}
		for _, header := range glob(b, "challenge2015", "*.hea") {
			text, err := os.ReadFile(header)
			if err != nil {
				b.Fatal(err)
			}
			kind, label := filepath.Base(header)[0], "false"
			if strings.Contains(string(text), "True alarm") {
				label = "true"
			}
			all, key := episodes(b, g, header, channels...), string(kind)+"-"+label
			counts[key]++
			if slices.ContainsFunc(all, func(e episode) bool { return strings.HasSuffix(e.name, ours[kind]) && e.from < 310 && e.to > 285 }) {
				counts[key+"-raised"]++
			}
			for _, e := range all {
				counts["all-"+e.name]++
			}
		}
		b.Run([]string{"ecg", "ecg+ppg"}[len(channels)-1], func(b *testing.B) {
			for key, n := range counts {
				b.ReportMetric(n, key)
			}
		})
	}
}

// A physiological alarm is true if the labelled beats bear it out in the 10 s before it: a pause of
// 4 s, or three intervals in a row whose rate is beyond the limit.
func BenchmarkScoreLabelled(b *testing.B) {
	for _, set := range []string{"nstdb", "mitdb"} {
		b.Run(set, func(b *testing.B) {
			counts := map[string]float64{}
			for _, path := range glob(b, set, "*.atr") {
				labels, err := wfdb.ReadAnnotations(path, 360)
				if err != nil {
					b.Fatal(err)
				}
				labels = slices.DeleteFunc(labels, func(e engine.Event) bool { return !e.Flag("beat") && e.Text("symbol") != "!" })
				for _, e := range episodes(b, ward(b, nil), strings.TrimSuffix(path, ".atr"), "") {
					counts[e.name+verdict(e, labels)]++
				}
			}
			for key, n := range counts {
				b.ReportMetric(n, key)
			}
		})
	}
}

func verdict(e episode, beats []engine.Event) string {
	if e.name != "asystole" && !strings.Contains(e.name, "rate") {
		return ""
	}
	for i := 3; i < len(beats); i++ {
		if beats[i].Time < e.from-10 || beats[i-1].Time > e.from {
			continue
		}
		pause, bpm := beats[i].Time-beats[i-1].Time, 180/(beats[i].Time-beats[i-3].Time)
		if e.name == "asystole" && pause >= 4 || e.name == "ecg_rate_high" && bpm > 130 || e.name == "ecg_rate_low" && bpm < 40 {
			return "-true"
		}
	}
	return "-false"
}
