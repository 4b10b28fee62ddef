package text

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"
)

// stamped returns a file whose sample i is i, without the rows that are dropped.
func stamped(label string, n int, stamp func(i int) string, dropped func(i int) bool) string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s;x\n", label)
	for i := range n {
		if dropped == nil || !dropped(i) {
			fmt.Fprintf(&b, "%s;%d\n", stamp(i), i)
		}
	}
	return b.String()
}

// checkPlaces demands that every row is within slack samples of its true place.
func checkPlaces(t *testing.T, got result, rate, within, slack float64) {
	t.Helper()
	if r := got.Channels[0].Rate; math.Abs(r-rate) > within {
		t.Errorf("rate %v, want %v", r, rate)
	}
	for i, v := range got.columns[0] {
		if math.Abs(v-float64(i)) > slack {
			t.Fatalf("sample %v is at %d; warnings:\n%s", v, i, got.warnings)
		}
	}
}

func TestRoundedStamps(t *testing.T) {
	for _, rate := range []float64{30, 64, 100, 125, 128, 250, 256, 300, 360, 400, 500, 512, 600, 700, 900, 1000, 1024, 2000} {
		for _, format := range []string{"%.3f", "%.4f", "%.6g", "%.18e"} {
			t.Run(fmt.Sprint(rate, format), func(t *testing.T) {
				stamp := func(i int) string { return fmt.Sprintf(format, float64(i)/rate) }
				checkPlaces(t, mustRead(t, stamped("time", 4000, stamp, nil), options{}), rate, 0, 0)

				slack := 0.0 // a gap's length is known only as well as the stamps at its ends
				if format == "%.3f" && rate > 500 && rate != 1000 {
					slack = 2
				}
				dropped := func(i int) bool { return i >= 1000 && i < 1100 || i == 2500 && slack == 0 }
				checkPlaces(t, mustRead(t, stamped("time", 4000, stamp, dropped), options{}), rate, slack, slack)
			})
		}
	}
}

func TestKindsOfStamp(t *testing.T) {
	start := time.Date(2024, 1, 31, 23, 59, 58, 0, time.UTC)
	at := func(i int) time.Time { return start.Add(time.Duration(i) * 4 * time.Millisecond) }
	as := func(layout string) func(int) string { return func(i int) string { return at(i).Format(layout) } }
	for name, c := range map[string]struct {
		stamp func(int) string
		dated bool
	}{
		"ISO": {as(time.RFC3339Nano), true},
		"zone": {func(i int) string {
			return at(i).In(time.FixedZone("", -5*3600)).Format("2006-01-02 15:04:05.000-07:00")
		}, true},
		"German":       {as("02.01.2006 15:04:05,000"), true},
		"British":      {as("02/01/2006 15:04:05.000"), true},
		"American":     {as("1/2/2006 3:04:05.000 PM"), true},
		"month's name": {as("02-Jan-2006 15:04:05.000"), true},
		"rdsamp":       {as("'[15:04:05.000 02/01/2006]'"), true},
		"midnight":     {as("15:04:05.000"), false},
		"minutes":      {as("04:05.000"), false},
		"Unix s":       {func(i int) string { return fmt.Sprintf("%.3f", float64(at(i).UnixMilli())/1e3) }, true},
		"Unix ms":      {func(i int) string { return fmt.Sprint(at(i).UnixMilli()) }, true},
		"Unix ns":      {func(i int) string { return fmt.Sprint(at(i).UnixNano()) }, true},
		"micros wraps": {func(i int) string { return fmt.Sprint(uint32(1<<32 - 1e6 + 4000*int64(i))) }, false},
		"spreadsheet":  {func(i int) string { return fmt.Sprintf("%.10f", 45322.5+float64(i)/250/day) }, false},
	} {
		t.Run(name, func(t *testing.T) {
			got := mustRead(t, stamped("timestamp", 1000, c.stamp, func(i int) bool { return i/10 == 70 }), options{})
			checkPlaces(t, got, 250, 0, 0)
			if c.dated != got.Start.Equal(start) {
				t.Errorf("start %v", got.Start)
			}
		})
	}
}

func TestImperfectClocks(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	gap := func(i int) bool { return i >= 3000 && i < 3750 }
	for name, c := range map[string]struct {
		ms            func(i float64) float64
		dropped       func(int) bool
		within, slack float64
	}{
		"slight jitter":     {func(i float64) float64 { return 4*i + 0.8*random.Float64() }, func(i int) bool { return i == 77 || gap(i) }, 0, 0},
		"heavy jitter":      {func(i float64) float64 { return 4*i + 3.9*random.Float64() }, gap, 0.1, 1},
		"out of order":      {func(i float64) float64 { return 4*i + 7*random.Float64() }, gap, 0.1, 2},
		"random losses":     {func(i float64) float64 { return 4 * i }, func(i int) bool { return i > 0 && random.IntN(10) == 0 }, 0, 0},
		"stamps by packet":  {func(i float64) float64 { return 100 * math.Floor(i/25) }, gap, 0, 0},
		"whole seconds":     {func(i float64) float64 { return 1000 * math.Floor((i+100)/250) }, nil, 0, 0},
		"stall and backlog": {func(i float64) float64 { return 4 * max(i, 1040*min(1, math.Floor(i/1000))) }, nil, 0, 0},
	} {
		t.Run(name, func(t *testing.T) {
			stamp := func(i int) string { return fmt.Sprintf("%.2f", c.ms(float64(i))) }
			checkPlaces(t, mustRead(t, stamped("ms", 6000, stamp, c.dropped), options{}), 250, c.within, c.slack)
		})
	}
}

func TestChangeOfRateIsNamed(t *testing.T) {
	stamp := func(i int) string { return fmt.Sprint(4*i - max(0, i-headLines)) }
	if got := mustRead(t, stamped("ms", headLines+2000, stamp, nil), options{}); !strings.Contains(got.warnings, "the rate is not constant") {
		t.Errorf("warnings: %q", got.warnings)
	}
}
