package scoring

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/graphs"
	"github.com/pulsegraph/pulsegraph/nodes"
)

const (
	puppet = "testdata/puppet.lua"
	rate   = 10 // hertz
)

// What a sample tells the puppet to give. The negative of an alarm clears it.
const (
	stop, slow, fast, vt, vf, other, minor = 1, 2, 3, 4, 5, 6, 7
	narrow, wide                           = 11, 12
	sinus, af                              = 21, 22
)

// cues are the puppet's samples that are not 0, by time.
type cues map[float64]float64

type folder struct {
	*testing.T
	dir string
}

func newFolder(t *testing.T) folder { return folder{t, t.TempDir()} }

func (f folder) must(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func (f folder) write(name, text string) string {
	f.must(os.WriteFile(filepath.Join(f.dir, name), []byte(text), 0o600))
	return filepath.Join(f.dir, name)
}

// record writes 100 s. A label is a symbol, or a rhythm such as (AFIB.
func (f folder) record(name string, c cues, labels map[float64]string) {
	x := make([]float64, 100*rate)
	for at, v := range c {
		x[int(math.Round(at*rate))] = v
	}
	w, err := files.Create(filepath.Join(f.dir, name+".hea"), []recording.Channel{{Name: "II", Rate: rate}}, time.Time{})
	f.must(err)
	f.must(w.Write([][]float64{x}))
	for at, label := range labels {
		fields := []engine.Field{engine.Text("symbol", label)}
		if label[0] == '(' {
			fields = []engine.Field{engine.Text("symbol", "+"), engine.Text("note", label)}
		}
		f.must(w.(recording.Annotator).Annotate("", engine.Event{Time: at, Fields: fields}))
	}
	f.must(w.Commit())
}

func (f folder) try(graph string, j Job) (*Report, error) {
	program, err := graphs.Load(nodes.Registry(), graph, nil)
	f.must(err)
	j.Graph = program.Graph
	j.Dir = f.dir
	if j.Part == "" {
		j.Part = "all"
	}
	return j.Run(f.Context())
}

func (f folder) score(graph string, j Job) *Report {
	f.Helper()
	report, err := f.try(graph, j)
	f.must(err)
	var text strings.Builder
	f.must(report.WriteJSON(&text))
	if !json.Valid([]byte(text.String())) {
		f.Errorf("not JSON: %s", &text)
	}
	f.must(report.WriteTables(&text, true))
	return report
}

func (f folder) want(got any, want string) {
	f.Helper()
	if text := fmt.Sprint(got); text != want {
		f.Errorf("got  %s\nwant %s", text, want)
	}
}

// regular labels a beat at each step from one time to another.
func regular(labels map[float64]string, symbol string, from, to, step float64) map[float64]string {
	for at := from; at < to+step/2; at += step {
		labels[math.Round(at*rate)/rate] = symbol
	}
	return labels
}

func TestVerdicts(t *testing.T) {
	f := newFolder(t)
	table := "\uFEFFrecord,alarm,true,remark\n"
	for row, c := range map[string]cues{
		"a,Asystole,1":                {10: stop}, // cleared only by the end
		"b,Asystole,1":                {10: stop, 83.9: -stop, 90: minor},
		"c,Asystole,0":                {10: stop, 84.1: -stop},
		"d,Asystole,0":                {90: vf},
		"e,Bradycardia,1":             {99.9: stop},
		"f,Tachycardia,1":             {90: vt},
		"g,Tachycardia,1":             {90: vf},
		"h,Ventricular_Tachycardia,1": {90: vf},
		"i,ventricular_tachycardia,1": {90: fast},
		"j,Ventricular_Flutter_Fib,1": {90: vt},
	} {
		f.record(row[:1], c, nil)
		table += row + ",\n"
	}
	f.write(alarmsFile, table)
	s := f.score(puppet, Job{}).Verdicts
	f.want(s.All, "{all 5 1 1 3 27.27}")
	f.want(s.Kinds[0], "{asystole 1 1 1 1 25.00}")
	f.want(s.Missed, "[{b asystole} {i ventricular_tachycardia} {j ventricular_fibrillation}]")
	f.want(s.False, "[{c asystole}]")
	f.want(s.Silent, "[{b asystole}]")
	f.want(f.score(puppet, Job{Part: "held-out"}).Verdicts.All, "{all 1 1 0 1 14.29}") // c, f and i
	f.want(f.score(puppet, Job{Part: "tuning"}).Records, "7")
}

func TestEpisodes(t *testing.T) {
	f := newFolder(t)
	f.record("a", cues{14: vf, 35: -vf, 61: vt}, nil)
	f.record("b", cues{5: vt, 40: -vt, 70: stop}, map[float64]string{0: "(N", 20: "(VFL", 26: "(VF", 32: "(VT", 60: "[", 80: "]"})
	f.record("c", cues{12: vt}, map[float64]string{10: "(VFIB"})
	f.write(episodesFile, "record,start,end\na,10,30\na,40,49\na,50,70\n")
	f.want(*f.score(puppet, Job{}).Episodes, "{10 5 3 60.00 4.00 [{a 50 to 70 s: after 11.0 s} {b 60 to 80 s: never}]}")
	f.want(*f.score(puppet, Job{Minutes: 0.5}).Episodes, "{10 3 3 100.00 2.00 []}")
}

func TestBeats(t *testing.T) {
	f := newFolder(t)
	f.record("a",
		cues{1: narrow, 2.1: narrow, 3.2: narrow, 4: wide, 5: wide, 6: wide, 7: wide, 8: wide, 9: narrow, 10: narrow, 22: wide},
		map[float64]string{1: "N", 2: "L", 3: "N", 4: "V", 5: "E", 6: "F", 7: "Q", 8: "N", 9: "V", 10: "A", 20: "[", 21: "!", 24: "]"})
	f.want(f.score(puppet, Job{}).Beats, "[{all 9 1 1 90.00 90.00 90.00 [{a 1 missed, 1 false}]}"+
		" {normal 2 3 2 50.00 40.00 44.44 [{a 2 missed, 3 false}]} {ventricular 2 1 1 66.67 66.67 66.67 [{a 1 missed, 1 false}]}"+
		" {supraventricular 0 0 1 0.00 - 0.00 [{a 1 missed, 0 false}]} {paced 0 0 0 - - - []}]")
}

func TestAlarmsAreTrueWhenTheLabelsMeetTheirDefinition(t *testing.T) {
	amid := func(symbol string, n int, step float64) map[float64]string { // n beats from 50 s, among others at 60 bpm
		end := 50 + float64(n-1)*step
		return regular(regular(regular(map[float64]string{}, "N", 0, 49, 1), symbol, 50, end, step), "N", end+1, 99, 1)
	}
	flutter := func(seconds float64) map[float64]string {
		labels := amid("N", 2, seconds+1)
		labels[50.5], labels[50.5+seconds] = "(VFL", "(N"
		return labels
	}
	for i, c := range []struct {
		alarm, at float64
		labels    map[float64]string
		want      string // true, false and unjudged
	}{
		{stop, 54, amid("N", 2, 4), "1 0 0"}, {stop, 54, amid("N", 2, 3.8), "0 1 0"}, {stop, 65, amid("N", 2, 4), "0 1 0"},
		{slow, 58, amid("N", 5, 1.6), "1 0 0"}, {slow, 58, amid("N", 4, 1.6), "0 1 0"},
		{fast, 58, amid("N", 17, 0.4), "1 0 0"}, {fast, 58, amid("N", 16, 0.4), "0 1 0"},
		{vt, 53, amid("V", 5, 0.5), "1 0 0"}, {vt, 53, amid("V", 4, 0.5), "0 1 0"}, {vt, 53, amid("V", 9, 0.7), "0 1 0"},
		{vf, 55, flutter(5), "1 0 0"}, {vf, 55, flutter(3), "0 1 0"}, {vt, 55, flutter(5), "1 0 0"}, {stop, 55, flutter(5), "0 1 0"},
		{other, 55, flutter(5), "0 0 1"}, {minor, 55, flutter(5), "0 0 0"},
	} {
		f := newFolder(t)
		f.record("a", cues{c.at: c.alarm}, c.labels)
		all := f.score(puppet, Job{}).FalseAlarms.All
		f.want(fmt.Sprint(i, all.True, all.False, all.Unjudged, all.PerHour), fmt.Sprint(i, " ", c.want, " ", figure(36*all.False)))
	}
}

func TestAtrialFibrillationByTime(t *testing.T) {
	f := newFolder(t)
	f.record("a", cues{0: af, 10: sinus, 40: af, 75: sinus}, map[float64]string{10: "(N", 30: "(AFIB", 70: "(AFL", 80: "(N"})
	s := f.score(puppet, Job{}).Atrial
	f.want([]any{s.Sensitivity, s.Specificity, s.Onsets.MedianDelay, s.Wrong}, "[75.00 90.00 10.00 [{a 10 s missed, 5 s false}]]")
}

func TestRecordsWithBeatsAndNoSignal(t *testing.T) {
	const byInterval = `node{ name = "judge", event = function(_, beat)
		return { rhythm = (beat.interval or 1) < 0.75 and "atrial_fibrillation" or "sinus" }
	end }
	`
	f := newFolder(t)
	f.record("a", nil, regular(regular(map[float64]string{}, "N", 1, 40, 1), "N", 40.5, 99, 0.5))
	f.must(os.Rename(filepath.Join(f.dir, "a.atr"), filepath.Join(f.dir, "a.qrs")))
	f.record("a", nil, map[float64]string{0: "(N", 40: "(AFIB"})
	f.must(os.Remove(filepath.Join(f.dir, "a.dat")))
	for range 2 {
		for _, beats := range []string{`input("beats", { type = "events" })`, `input("ecg"):beats{ kind = "ecg" }`} {
			s := f.score(f.write("graph.lua", byInterval+`output("r", `+beats+`:judge())`), Job{}).Atrial
			f.want(fmt.Sprintf("%.0f %.0f %.0f", s.Seconds, s.Sensitivity, s.Specificity), "60 99 100")
		}
		f.write("a.hea", "# no signal is even named\na 0 10 0\n")
	}
}

func TestUnlabelledAndBrokenRecords(t *testing.T) {
	f := newFolder(t)
	f.record("noise", cues{10: stop, 12: -stop, 20: stop, 23: -stop}, nil)
	f.record("quiet", nil, nil)
	f.write("broken.hea", "broken 1 10 1000\nbroken.dat 16\n")
	report := f.score(puppet, Job{})
	f.want(report.Unlabelled, "[{noise asystole ×2, first at 10 s, 5 s in all} {quiet no alarm}]")
	f.want(report.Err(), "1 of 3 records failed, and the figures leave them out")
}

func TestBadInputIsExplained(t *testing.T) {
	for want, c := range map[string]struct {
		file, text string
		job        Job
	}{
		"alarms.csv:1: the header":                  {alarmsFile, "name,kind\n", Job{}},
		"alarms.csv:2: the folder has no recording": {alarmsFile, "record,alarm,true\nb,Asystole,1\n", Job{}},
		`did you mean "asystole"`:                   {alarmsFile, "record,alarm,true\na,asystol,1\n", Job{}},
		"write 1 or 0":                              {alarmsFile, "record,alarm,true\na,Asystole,maybe\n", Job{}},
		"give each row the cells":                   {alarmsFile, "record,alarm,true\na,Asystole\n", Job{}},
		"leave out --minutes":                       {alarmsFile, "record,alarm,true\na,Asystole,1\n", Job{Minutes: 1}},
		"the earlier first":                         {episodesFile, "record,start,end\na,9,NaN\n", Job{}},
		"both the record a":                         {"a.csv", "1\n", Job{}},
		"pass --records all":                        {".hidden", "", Job{Part: "held-out"}},
		"there is no channel":                       {".hidden", "", Job{Channels: []string{"V5"}}},
		"nothing to score":                          {".hidden", "", Job{}},
	} {
		f := newFolder(t)
		f.record("a", nil, nil)
		f.write(c.file, c.text)
		if _, err := f.try(puppet, c.job); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
