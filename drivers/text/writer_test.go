package text

import (
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
)

func write(t testing.TB, path string, rate float64, names []string, columns [][]float64) string {
	t.Helper()
	var channels []recording.Channel
	for _, name := range names {
		channels = append(channels, recording.Channel{Name: name, Rate: rate})
	}
	w, err := Create(path, channels)
	if err != nil {
		t.Fatal(err)
	}
	if err := errors.Join(w.Write(columns), w.Commit()); err != nil {
		t.Fatal(err)
	}
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

func sameBits(a, b float64) bool {
	return math.Float64bits(a) == math.Float64bits(b) || math.IsNaN(a) && math.IsNaN(b)
}

func TestWrittenForm(t *testing.T) {
	got := write(t, filepath.Join(t.TempDir(), "out.csv"), 250, []string{"=1+1", `a,"b"`}, [][]float64{{1.5, math.NaN()}, {1e-9, 1e6}})
	if want := "time,'=1+1,\"a,\"\"b\"\"\"\n0,1.5,1e-09\n0.004,,1000000\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestOwnFilesReadBackExactly(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	rates := []float64{0.001, 0.25, 1, 2, 10, 125, 360, 1000, 1000.0 / 3, 116.98775446596312, 44100, 1e6}
	names := []string{"clean", "=cmd", "-ve", "'quoted'", "a;b, c", "1", "t", "mV", "index", "fs=5", "#", "Lead II", "nan"}
	values := []func(i int) float64{
		func(int) float64 { return random.NormFloat64() },
		func(int) float64 { return math.Float64frombits(random.Uint64() &^ (1 << 52)) },
		func(int) float64 { return float64(random.IntN(1024)) },
		func(int) float64 { return float64(random.IntN(9000)+1000) / 1000 },
		func(int) float64 { return []float64{998, 1.002, math.NaN()}[random.IntN(3)] },
		func(int) float64 { return math.NaN() },
		func(i int) float64 { return float64(i) },
	}
	dir := t.TempDir()
	for range 400 {
		rate := rates[random.IntN(len(rates))]
		if random.IntN(3) == 0 {
			rate = 1000 * random.Float64()
		}
		random.Shuffle(len(names), func(i, j int) { names[i], names[j] = names[j], names[i] })
		columns, n := make([][]float64, 1+random.IntN(3)), 40+random.IntN(100)
		for c := range columns {
			value := values[random.IntN(len(values))]
			for i := range n {
				columns[c] = append(columns[c], value(i))
			}
		}
		path := filepath.Join(dir, []string{"a.csv", "a.csv", "a.tsv", "a.csv.gz"}[random.IntN(4)])
		content := write(t, path, rate, names[:len(columns)], columns)
		got, err := readFrom(strings.NewReader(content), options{})
		if err != nil || len(got.Channels) != len(columns) || got.warnings != "" {
			t.Fatalf("%q at %v Hz: %v, %v, %s", names[:len(columns)], rate, got.Channels, err, got.warnings)
		}
		for i, c := range got.Channels {
			if c.Name != names[i] || c.Rate != rate || !slices.EqualFunc(got.columns[i], columns[i], sameBits) {
				t.Fatalf("wrote %q at %v Hz, read %+v, %v; assumed %q", names[i], rate, c, got.columns[i], got.Assumed)
			}
		}
	}
}

func TestAbortKeepsTheOlderFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out.csv")
	older := write(t, path, 250, []string{"x"}, [][]float64{{1, 2}})
	w, err := Create(path, []recording.Channel{{Name: "x", Rate: 250}})
	if err != nil {
		t.Fatal(err)
	}
	if err := w.Write([][]float64{make([]float64, chunkSize)}); err != nil {
		t.Fatal(err)
	}
	w.Abort()
	if now, _ := os.ReadFile(path); string(now) != older {
		t.Errorf("the file now has %d bytes", len(now))
	}
}

func ExampleCreate() {
	w, _ := Create("-", []recording.Channel{{Name: "clean", Rate: 250}})
	_ = w.Write([][]float64{{0.12, math.NaN(), 0.1}})
	fmt.Println(w.Commit())
	// Output:
	// time,clean
	// 0,0.12
	// 0.004,
	// 0.008,0.1
	// <nil>
}

const pandasScript = `
import sys, time, pandas
def once():
    start = time.perf_counter()
    pandas.read_csv(sys.argv[1])
    return time.perf_counter() - start
print(min(once() for _ in range(5)))
`

// BenchmarkPeerCSV reads a time column and two channels, beside pandas' read_csv.
func BenchmarkPeerCSV(b *testing.B) {
	const rows = 1_000_000
	random := rand.New(rand.NewPCG(5, 6))
	for _, c := range []struct {
		name  string
		value func() float64
	}{
		{"3-decimals", func() float64 { return math.Round(1000*random.NormFloat64()) / 1000 }},
		{"17-digits", random.NormFloat64},
	} {
		b.Run(c.name, func(b *testing.B) {
			columns := make([][]float64, 2)
			for i := range 2 * rows {
				columns[i%2] = append(columns[i%2], c.value())
			}
			path := filepath.Join(b.TempDir(), "in.csv")
			write(b, path, 500, []string{"a", "b"}, columns)
			var peer float64
			need.Python(b, pandasScript, nil, &peer, path)
			best := math.Inf(1)
			for b.Loop() {
				for range 5 {
					start := time.Now()
					drain(b, path)
					best = min(best, time.Since(start).Seconds())
				}
			}
			b.ReportMetric(best*1e9/(2*rows), "ns/sample")
			b.ReportMetric(peer*1e9/(2*rows), "peer-ns/sample")
			b.ReportMetric(peer/best, "x-peer")
		})
	}
}

func drain(b *testing.B, path string) {
	s, err := Open(path, options{})
	if err != nil {
		b.Fatal(err)
	}
	defer s.Close()
	dst, channels := everyChannel(s)
	for err == nil {
		err = s.Read(dst, channels)
	}
	if !errors.Is(err, io.EOF) {
		b.Fatal(err)
	}
}
