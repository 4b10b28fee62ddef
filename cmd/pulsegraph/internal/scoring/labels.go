package scoring

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/pulsegraph/pulsegraph/drivers/wfdb"
	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	ventricular  = "ventricular"
	unclassified = "unknown"
)

// classes has WFDB's symbols for each class of beat. Any other beat, such as a fusion, is unclassified.
var classes = []struct{ name, symbols string }{
	{"normal", "NLRBej"}, {ventricular, "VEr"}, {"supraventricular", "AaJSn"}, {"paced", "/"},
}

type beat struct {
	time  float64
	class string
}

// beatsOf returns the beats among WFDB annotations, one for each time.
func beatsOf(annotations []engine.Event) []beat {
	var beats []beat
	for _, e := range annotations {
		if !e.Flag("beat") {
			continue
		}
		b := beat{e.Time, unclassified}
		for _, c := range classes {
			if strings.Contains(c.symbols, e.Text("symbol")) {
				b.class = c.name
			}
		}
		beats = append(beats, b)
	}
	return slices.CompactFunc(beats, func(a, b beat) bool { return a.time == b.time })
}

// label takes the beats and rhythms from WFDB annotations.
func (r *record) label(annotations []engine.Event, end float64) {
	var rhythms, brackets []change
	for _, e := range annotations {
		symbol := e.Text("symbol")
		if name, ok := strings.CutPrefix(e.Text("note"), "("); ok && symbol == "+" {
			rhythms = append(rhythms, change{e.Time, strings.TrimSpace(name)})
		}
		if symbol == "[" || symbol == "]" { // around ventricular flutter or fibrillation
			brackets = append(brackets, change{e.Time, symbol})
		}
	}
	r.seconds = end
	r.beats = slices.DeleteFunc(beatsOf(annotations), func(b beat) bool { return b.time >= end })
	r.rhythms = states(rhythms, end)
	r.hasEpisodes = r.hasEpisodes || len(rhythms) > 0 || len(brackets) > 0
	r.fibrillation = union(r.fibrillation, r.rhythms["VF"], r.rhythms["VFIB"], r.rhythms["VFL"], states(brackets, end)["["]).within(0, end)
}

// detectedBeats returns the beats in the .qrs file beside a WFDB header, or none if there is no such file.
func detectedBeats(header string) ([]beat, error) {
	stem, isHeader := strings.CutSuffix(header, ".hea")
	if _, err := os.Stat(stem + ".qrs"); err != nil || !isHeader {
		return nil, nil //nolint:nilerr // the file is optional
	}
	rate, err := frameRate(header)
	if err != nil {
		return nil, err
	}
	annotations, err := wfdb.ReadAnnotations(stem+".qrs", rate)
	return beatsOf(annotations), err
}

// frameRate returns the rate on a header's record line, which a record with no signals has nowhere else.
func frameRate(header string) (float64, error) {
	text, err := os.ReadFile(header)
	if err != nil {
		return 0, err
	}
	for line := range strings.Lines(string(text)) {
		if words := strings.Fields(line); len(words) >= 3 && !strings.HasPrefix(words[0], "#") {
			number, _, _ := strings.Cut(words[2], "/")
			if rate, err := strconv.ParseFloat(number, 64); err == nil {
				return rate, nil
			}
			break
		}
	}
	return 0, fmt.Errorf("%s: no rate to time the beats by; give it as the third word of the first line", header)
}
