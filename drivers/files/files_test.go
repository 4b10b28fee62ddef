package files_test

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/files"
	dt "github.com/pulsegraph/pulsegraph/drivers/internal/drivertest"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
)

var (
	channels = []recording.Channel{{Name: "signal", Unit: "mV", Rate: 500}}
	samples  = []float64{0.25, 0.5, math.NaN(), -1}
)

func create(t testing.TB, path string) recording.Writer {
	t.Helper()
	w, err := files.Create(path, channels, time.Time{})
	dt.Must(t, err)
	return w
}

func expectSamples(t *testing.T, path string) {
	t.Helper()
	got, _, err := files.ReadAll(path, "signal")
	dt.Must(t, err)
	dt.Same(t, got, samples, 0)
}

func TestEveryFormatReadsBackAndSurvivesAnAbort(t *testing.T) {
	for _, name := range []string{"r.csv", "r.tsv", "r.txt", "r.npy", "r.hea", "r.dat", "r.edf", "R.EDF", "R.HEA", "R.DAT"} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			path := filepath.Join(dir, name)
			dt.Write(t, create(t, path), samples)
			w := create(t, path)
			dt.Must(t, w.Write([][]float64{make([]float64, 20_000)}))
			w.Abort()
			expectSamples(t, path)
			entries, _ := os.ReadDir(dir)
			for _, e := range entries {
				if !slices.Contains(files.Outputs(path), filepath.Join(dir, e.Name())) {
					t.Errorf("%s is not among the outputs", e.Name())
				}
			}
		})
	}
}

func TestContentsOutrankTheName(t *testing.T) {
	for _, ext := range []string{".edf", ".npy"} {
		dir := t.TempDir()
		dt.Write(t, create(t, dir+"/r"+ext), samples)
		dt.Must(t, os.Rename(dir+"/r"+ext, dir+"/r.rec"))
		expectSamples(t, dir+"/r.rec")
	}
}

func TestRecordByAnyName(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "r")
	dt.Must(t, os.Mkdir(dir, 0o700))
	dt.Write(t, create(t, dir+"/r.hea"), samples)
	for _, name := range []string{"/r", "/r.dat", "/"} {
		expectSamples(t, dir+name)
	}
}

func TestRefusals(t *testing.T) {
	dir := dt.Folder(t, map[string]string{"a.dat": "\x01\x02", "b.mat": "MATLAB", "c.npz": "PK", "d.edf": "", "e.hea": "e 1\ne.dat 16"})
	for name, want := range map[string]string{
		"a.dat": "a.hea is missing", "b.mat": "b.hea is missing", "c.npz": "unzip", "d.edf": "not an EDF",
		"e": `no channel "II"; it has ["signal0"]`, "lost.csv": "lost.csv", ".": "it is a folder",
	} {
		dt.Refused(t, want, func() error { _, _, err := files.ReadAll(filepath.Join(dir, name), "II"); return err })
	}
	dt.Refused(t, ".csv, .tsv", func() error { _, err := files.Create(dir+"/r.xlsx", channels, time.Time{}); return err })
	for _, name := range []string{"/r.npy", "/r.edf", "/r.hea"} {
		dt.Refused(t, "a file for each rate", func() error {
			_, err := files.Create(dir+name, []recording.Channel{{Rate: 1}, {Rate: 2}}, time.Time{})
			return err
		})
	}
}

func TestListNamesEachRecordingOnce(t *testing.T) {
	dir := dt.Folder(t, map[string]string{
		"a.hea": "a/1 1\npart 1", "part.hea": "part 1\npart.txt 16", "part.txt": "", "a.atr": "",
		"b.CSV": "", "c.csv.gz": "", "d.edf": "", "damaged.hea": "", "._d.edf": "", "notes.md": "",
	})
	dt.Must(t, os.Mkdir(dir+"/folder.csv", 0o700))
	got, err := files.List(dir)
	dt.Must(t, err)
	for i := range got {
		got[i] = filepath.Base(got[i])
	}
	if want := []string{"a.hea", "b.CSV", "c.csv.gz", "d.edf", "damaged.hea"}; !slices.Equal(got, want) {
		t.Errorf("listed %q, want %q", got, want)
	}
}

// BenchmarkDay writes and reads 24 hours at 500 Hz. MiB is all that the process has had from the system.
func BenchmarkDay(b *testing.B) {
	const day = 24 * 3600 * 500
	piece := [][]float64{make([]float64, 30_000)}
	for i := range piece[0] {
		piece[0][i] = math.Sin(float64(i) / 50)
	}
	report := func(b *testing.B) {
		var m runtime.MemStats
		runtime.ReadMemStats(&m)
		b.ReportMetric(float64(m.Sys>>20), "MiB")
		b.ReportMetric(float64(b.Elapsed())/float64(b.N)/day, "ns/sample")
	}
	for _, ext := range []string{"npy", "hea", "edf"} {
		path := b.TempDir() + "/day." + ext
		b.Run(ext+"/write", func(b *testing.B) {
			for b.Loop() {
				w := create(b, path)
				for range day / len(piece[0]) {
					dt.Must(b, w.Write(piece))
				}
				dt.Must(b, w.Commit())
			}
			report(b)
		})
		b.Run(ext+"/read", func(b *testing.B) {
			for b.Loop() {
				src, err := files.Open(path, recording.Options{})
				n, dst := 0, make([][]float64, 1)
				for ; err == nil; n += len(dst[0]) {
					err = src.Read(dst, []int{0})
				}
				if !errors.Is(err, io.EOF) || n != day {
					b.Fatalf("read %d samples: %v", n, err)
				}
				dt.Must(b, src.Close())
			}
			report(b)
		})
	}
}

func Example() {
	dir, _ := os.MkdirTemp("", "example")
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "pulse.edf")

	w, err := files.Create(path, []recording.Channel{{Name: "ABP", Unit: "mmHg", Rate: 125}}, time.Time{})
	if err != nil {
		panic(err)
	}
	defer w.Abort()
	if err := w.Write([][]float64{{80, 81, math.NaN(), 120}}); err != nil {
		panic(err)
	}
	if err := w.Commit(); err != nil {
		panic(err)
	}

	x, channel, err := files.ReadAll(path, "ABP")
	fmt.Println(x, channel.Unit, channel.Rate, err)
	// Output: [80 81 NaN 120] mmHg 125 <nil>
}
