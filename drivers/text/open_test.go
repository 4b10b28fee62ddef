package text

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
)

type options = recording.Options

// result is all that a source gave.
type result struct {
	recording.Info
	columns  [][]float64
	warnings string
}

// String gives the rate, then each channel's name, unit and samples.
func (r result) String() string {
	s := fmt.Sprint(r.Channels[0].Rate)
	for i, c := range r.Channels {
		s += fmt.Sprint(" ", strings.TrimSuffix(c.Name+"/"+c.Unit, "/"), r.columns[i])
	}
	return s
}

func everyChannel(s recording.Source) (dst [][]float64, channels []int) {
	for i := range s.Info().Channels {
		channels = append(channels, i)
	}
	return make([][]float64, len(channels)), channels
}

func readFrom(r io.Reader, o options) (result, error) {
	var got result
	o.Warn = func(message string) { got.warnings += message + "\n" }
	s, err := open(io.NopCloser(r), "in.csv", false, o)
	if err != nil {
		return got, err
	}
	defer s.Close()
	dst, channels := everyChannel(s)
	got.Info, got.columns = *s.Info(), make([][]float64, len(dst))
	for {
		if err := s.Read(dst, channels); errors.Is(err, io.EOF) {
			return got, nil
		} else if err != nil {
			return got, err
		}
		for i := range dst {
			got.columns[i] = append(got.columns[i], dst[i]...)
		}
	}
}

func mustRead(t *testing.T, content string, o options) result {
	t.Helper()
	got, err := readFrom(strings.NewReader(content), o)
	if err != nil {
		t.Fatal(err)
	}
	return got
}

func encode(e encoding.Encoding, s string) string {
	s, _ = e.NewEncoder().String(s)
	return s
}

func zipped(s string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = w.Write([]byte(s))
	_ = w.Close()
	return b.String()
}

func TestOneRecordingSavedManyWays(t *testing.T) {
	const plain = "time,ecg (µV)\n0,1.5\n0.004,-2\n0.008,1234.25\n0.012,4\n"
	with := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(plain) }
	for name, content := range map[string]string{
		"plain":            plain,
		"byte-order mark":  "\ufeff" + plain,
		"UTF-16":           encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), with(",", "\t", "\n", "\r\n")),
		"bare UTF-16LE":    encode(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), plain),
		"bare UTF-16BE":    encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), plain),
		"UTF-32":           encode(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), plain),
		"Windows-1252":     encode(charmap.Windows1252, plain),
		"gzip":             zipped(plain),
		"CR":               with("\n", "\r"),
		"CR CR LF":         with("\n", "\r\r\n"),
		"double spaced":    with("\n", "\n\n"),
		"no last line end": strings.TrimSpace(plain),
		"decimal comma":    with(",", ";", ".", ","),
		"thousands":        with(",", ";", "1234.25", "1.234,25", ".", ","),
		"quoted commas":    "time,ecg (µV)\n0,\"1,5\"\n\"0,004\",-2\n\"0,008\",\"1234,25\"\n\"0,012\",4\n",
		"spaces":           with(",", "   "),
		"spaces, commas":   with(",", " ", ".", ","),
		"bars":             with(",", " | "),
		"trailing":         with("\n", ",\n") + ",,\n,,\n",
		"sep line":         "sep=;\n" + with(",", ";"),
		"title":            "Ward 3, bed 12\nExported,2024-01-02\nAge,54\n\n" + plain,
		"comments":         "# one\n% two\n" + with("-2\n", "-2\n// three\n"),
		"commented header": "# " + plain,
		"units row":        with("ecg (µV)", "ecg\ns,µV"),
		"group row":        "clock,chest\n" + plain,
		"broken name":      with("ecg (µV)", "\"ecg\n(µV)\""),
		"fence":            "```csv\n" + plain + "```\n",
		"footer":           plain + "End of export\nRows,4\n",
		"repeated header":  with("-2\n", "-2\ntime,ecg (µV)\n"),
		"padded with NUL":  plain + strings.Repeat("\n", 256) + "\x00\x00\x00",
		"typography":       with("-2", "−２"),
		"accounting":       with("-2", "(2)"),
		"exponents":        with("1.5", "+15E-1", "0.004", "4e-3"),
		"pandas index":     ",time,ecg (µV)\n0,0,1.5\n1,0.004,-2\n2,0.008,1234.25\n3,0.012,4\n",
		"R":                "\"time\",\"ecg (µV)\"\n\"1\",0,1.5\n\"2\",0.004,-2\n\"3\",0.008,1234.25\n\"4\",0.012,4\n",
		"remarks":          "time,ecg (µV),note\n0,1.5,\n0.004,-2,\"sat up,\nslowly\"\n0.008,1234.25,\n0.012,4,\n",
		"time last":        "ecg (µV),t_ms\n1.5,0\n-2,4\n1234.25,8\n4,12\n",
		"stated rate":      "Sample Rate,250 hertz\nLead,ecg\nUnit,µV\n\n1.5\n-2\n1234.25\n4\n",
		"stated interval":  "Sampling interval (ms): 4\necg [µV]\n1,5\n-2\n1234,25\n4\n",
		"one line":         "# fs = 0.25 kHz\necg (µV)\n1.5, -2, 1234.25, 4",
	} {
		t.Run(name, func(t *testing.T) {
			const want = "250 ecg/µV[1.5 -2 1234.25 4]"
			if got := mustRead(t, content, options{}); got.String() != want {
				t.Errorf("got %v, want %s; assumed %q", got, want, got.Assumed)
			}
			if got, err := readFrom(iotest.OneByteReader(strings.NewReader(content)), options{}); err != nil || got.String() != want {
				t.Errorf("a byte at a time: %v, %v", got.columns, err)
			}
		})
	}
}

func TestRowsAndCells(t *testing.T) {
	for _, c := range []struct {
		content       string
		o             options
		want, warning string
	}{
		{"a,b\n1,\nNaN,2\n#N/A,n/a\n3,4\n", options{}, "0 a[1 NaN NaN 3] b[NaN 2 NaN 4]", ""},
		{"\n\n1\n\n2\n3\n\n\n", options{}, "0 signal[1 NaN 2 3]", "line 4: an empty row"},
		{"x\n1\n\"\"\n2\n\"\"\n", options{}, "0 x[1 NaN 2 NaN]", ""},
		{"nan\n1\n!\n2\n", options{}, "0 signal[NaN 1 NaN 2]", ""},
		{"1\n\n2\n\n3\n\n4\n\n", options{}, "0 signal[1 2 3 4]", ""},
		{"a,b\n1,2\n\n3,4\n,\n5,6\n", options{}, "0 a[1 3 NaN 5] b[2 4 NaN 6]", "line 5: an empty row"},
		{"a,b\n-,-\n1.5,2\n3.5,inf\n", options{}, "0 a[1.5 3.5] b[2 NaN]", "line 4: an infinite"},
		{"a,b\n1.5,2\n3.5\n5.5,6\n7.5,8\n9", options{}, "0 a[1.5 3.5 5.5 7.5] b[2 NaN 6 8]", "the last line"},
		{"a,a,a\n1,2,3\n", options{}, "0 a[1] a 2[2] a 3[3]", ""},
		{",0,1\n0,5,6\n1,7,8\n2,9,9\n", options{}, "0 0[5 7 9] 1[6 8 9]", ""},
		{"512,25\n498,05\n", options{}, "0 signal[512.25 498.05]", ""},
		{"512,25\n498,75\n", options{Decimal: "comma"}, "0 signal[512.25 498.75]", ""},
		{"512,25\n498,75\n", options{Separator: "comma"}, "0 column1[512 498] column2[25 75]", ""},
		{"a\tb\n998\t1\n1,002\t2\n", options{Decimal: "point"}, "0 a[998 1002] b[1 2]", ""},
		{"1:5\n2:6\n", options{Separator: ":"}, "0 column1[1 2] column2[5 6]", ""},
		{encode(charmap.Windows1251, "ЭКГ\n1\n2\n"), options{Encoding: "cp1251"}, "0 ЭКГ[1 2]", ""},
		{"Heart rate: 72\nNotch frequency: 50 Hz\nx\n1\n2\n", options{}, "0 x[1 2]", ""},
		{"Sample rate: 1,000 Hz\n1.5\n2\n", options{}, "1000 signal[1.5 2]", ""},
		{"Sample rate: 0\n1\n2\n", options{Rate: 50}, "50 signal[1 2]", ""},
		{"time,x\n0,5\n1,6\n2,7\n", options{TimeUnit: "ms"}, "1000 x[5 6 7]", ""},
		{"time,x\n0,5\n4,6\n8,7\n", options{}, "250 x[5 6 7]", "taken as time in milliseconds"},
		{"time,x\n0,5\n0.01,6\n0.02,7\n", options{Rate: 250}, "250 x[5 6 7]", "suggests 100 Hz"},
		{"time,x\n0,5\n,6\n0.02,7\n0.03,8\n", options{}, "100 x[5 6 7 8]", ""},
		{"time,x\n3,5\n1,6\n", options{TimeColumn: "none", Rate: 2}, "2 time[3 1] x[5 6]", ""},
		{"x,when\n5,0\n6,0.01\n", options{TimeColumn: "when"}, "100 x[5 6]", ""},
		{"time,x\n0,1\n0.01,2\n0.02,3\n0.02,4\n0.04,5\n0.05,6\n", options{}, "100 x[1 2 3 4 5 6]", "line 5: column \"time\" repeats"},
		{"Age,54\n1.5,2\n3.5,4\n", options{}, "0 column1[1.5 3.5] column2[2 4]", ""},
		{"time,x\n0 days 23:59:59.99,1\n1 days 00:00:00,2\n", options{}, "100 x[1 2]", ""},
		{"ms,lead,x\n0,I,1\n0,V,2\n4,I,1\n4,V,2\n8,I,1\n8,V,2\n", options{}, "500 x[1 2 1 2 1 2]", "give each a column"},
		{"RR (ms),x\n800,1\n810,2\n820,3\n", options{}, "0 RR/ms[800 810 820] x[1 2 3]", ""},
	} {
		got, err := readFrom(strings.NewReader(c.content), c.o)
		if err != nil {
			t.Errorf("%q: %v", c.content, err)
		} else if got.String() != c.want || !strings.Contains(got.warnings, c.warning) || c.warning == "" && got.warnings != "" {
			t.Errorf("%q: got %v with warnings %q, want %s with %q", c.content, got, got.warnings, c.want, c.warning)
		}
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	for content, want := range map[string]string{
		"":                                        "the file is empty",
		"time,ecg\n":                              "no rows of plain numbers",
		"PK\x03\x04 sheet":                        "save the sheet as CSV",
		"\x00\x01\x00\x00\x07\x00\x00\x09":        "binary data",
		"512,25\n498,75\n":                        "--decimal comma or --separator comma",
		"a;b\n998;1\n1.002;2\n":                   "may group thousands",
		"x\n1\n2\noops\n3\n4\n":                   `line 4: "oops" in column "x" is not a number`,
		"a,b\n1.5,ca. 2\n3.5,4\n5.5,6\n7.5,8\n":   `line 2: "ca. 2"`,
		"a,b\n1,2 mV\n3,4 mV\n":                   "remove units",
		"a,b\n1.5,2\n3.5,4,5\n6.5,7\n8.5,9\n":     "line 3: 3 cells where the table has 2",
		"time,x\n0,000,1,5\n0,004,2,5\n":          "2 names, but the rows below have 4 cells",
		"# rate: -5 Hz\n1\n2\n":                   "the stated rate, -5 Hz",
		"# fs=250\n# fs=500\n1\n2\n":              "two rates are stated",
		"time,x\n0,5\n1,6\n2,7\n":                 "--time-unit",
		"time,x\n0.2,5\n0.1,6\n0,7\n":             "do not advance",
		"time,x\n0,1\n.01,1\n.02,1\n.03,1\n0,1\n": `line 6: column "time" runs backward by 0.03 s`,
		"time,x\n0,1\n.01,1\n.02,1\n1e9,1\n":      `line 5: column "time" jumps ahead by 1e+09 s, too far`,
		"time (s),x\n0,1\n1e-9,1\n2e-9,1\n":       "gives a rate of 1e+09 Hz",
	} {
		if _, err := readFrom(strings.NewReader(content), options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", content, err, want)
		}
	}
	for _, o := range []options{{Rate: -1}, {Separator: "5"}, {Decimal: "x"}, {Encoding: "x"}, {TimeColumn: "y"}, {TimeUnit: "x"}} {
		if _, err := readFrom(strings.NewReader("time,x\n0,1\n0.01,2\n"), o); err == nil {
			t.Errorf("%+v was accepted", o)
		}
	}
}

func TestGzipCutShortGivesItsWholeRows(t *testing.T) {
	var rows strings.Builder
	for i := range 5000 {
		fmt.Fprintln(&rows, 100000+i)
	}
	whole := zipped(rows.String())
	got := mustRead(t, whole[:len(whole)/2], options{})
	n := len(got.columns[0])
	if n < 1000 || got.columns[0][n-1] != float64(100000+n-1) || !strings.Contains(got.warnings, "cut short") {
		t.Errorf("%d rows ending in %v, with warnings %q", n, got.columns[0][n-1], got.warnings)
	}
}

// endless repeats a text, and counts the bytes that are taken.
type endless struct {
	text  string
	taken int
}

func (e *endless) Read(p []byte) (int, error) {
	n := copy(p, e.text[e.taken%len(e.text):])
	e.taken += n
	return n, nil
}

func TestLimits(t *testing.T) {
	wide := strings.Repeat("1,", 1e6) + "\n"
	for want, r := range map[string]io.Reader{
		"line 1 is longer than 16 MiB": &endless{text: strings.Repeat("1,", 1<<15)},
		"line 3 is longer than 16 MiB": io.MultiReader(strings.NewReader(zipped("1\n2\n")), &endless{text: zipped(strings.Repeat("7", 1<<20))}),
		"more than 4096 columns":       strings.NewReader(wide + wide),
		"a channel on each line":       strings.NewReader(strings.Repeat(strings.Repeat("1,", 500)+"\n", 2)),
		"no rows of numbers":           &endless{text: strings.Repeat("#\n", 1<<15)},
	} {
		if _, err := readFrom(r, options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestReadingAllocatesNothing(t *testing.T) {
	s, err := open(io.NopCloser(&endless{text: strings.Repeat("0.25,-1.5\n", 4096)}), "in.csv", false, options{})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	dst, channels := everyChannel(s)
	if n := testing.AllocsPerRun(100, func() { err = s.Read(dst, channels) }); n > 0 || err != nil {
		t.Errorf("%v allocations a Read, error %v", n, err)
	}
}

func TestPipeIsLive(t *testing.T) {
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer w.Close()
	stdin := os.Stdin
	defer func() { os.Stdin = stdin }()
	os.Stdin = r
	fmt.Fprint(w, "time,x\n0,1\n0.01,2\n0.02,3\n0.03,")
	s, err := Open("-", options{})
	if err != nil || !s.Info().Live || s.Info().Channels[0].Rate != 100 {
		t.Fatalf("%v, %v", s, err)
	}
	dst, channels := everyChannel(s)
	for _, step := range [][2]string{{"", "[1 2 3]"}, {"4\n", "[4]"}, {"0.06,5\n0.07,6\n", "[NaN NaN 5 6]"}} {
		fmt.Fprint(w, step[0])
		if err := s.Read(dst, channels); err != nil || fmt.Sprint(dst[0]) != step[1] {
			t.Fatalf("after %q: %v, %v", step[0], dst[0], err)
		}
	}
	time.AfterFunc(10*time.Millisecond, func() { _ = s.Close() })
	if err := s.Read(dst, channels); !errors.Is(err, os.ErrClosed) {
		t.Errorf("Close ended a waiting Read with %v", err)
	}
}

func TestRealExports(t *testing.T) {
	for _, c := range []struct {
		file, channel string
		rate, within  float64
		samples       int
		first         float64
	}{
		{"formats/text/physionet_rdsamp_abp_1.csv", "ABP", 125, 0, 1250, 146.871},
		{"formats/text/bidmc_04_Signals.csv", "PLETH", 125, 0, 3750, 0.67253},
		{"formats/text/opensignals_ecg.txt", "A2", 1000, 0, 22350, 496},
		{"formats/text/biosppy_ecg.txt", "ECG", 1000, 0, 15000, 2044},
		{"formats/text/openbci_v6_eeg.txt", "EXG Channel 0", 250, 0, 995, 61379.36},
		{"formats/text/empatica_e4_BVP.csv", "signal", 64, 0, 9998, 0},
		{"formats/text/polar_sense_PPG.txt", "ambient", 54.747, 0.001, 3300, -644},
		{"formats/text/arduino_ad8232_ms_adc.csv", "valor_ADC", 976.56, 0.1, 15000, 350},
		{"formats/text/heartpy_data2.csv", "hr", 116.988, 0.001, 15000, 515},
		{"formats/text/phone_camera_ppg.csv", "R", 28.26, 0.1, 3155, 252.65},
		{"formats/text/heartpy_data.csv", "signal", 0, 0, 2483, 530},
		{"formats/text/ad8232_one_line.txt", "signal", 0, 0, 3589, 333},
		{"ppg_bp/segments/2_1.txt", "signal", 0, 0, 2100, 2438},
	} {
		t.Run(filepath.Base(c.file), func(t *testing.T) {
			content, err := os.ReadFile(need.Data(t, c.file))
			if err != nil {
				t.Fatal(err)
			}
			got := mustRead(t, string(content), options{})
			i := slices.IndexFunc(got.Channels, func(ch recording.Channel) bool { return ch.Name == c.channel })
			if i < 0 {
				t.Fatalf("no channel %q in %v", c.channel, got.Channels)
			}
			x, rate := got.columns[i], got.Channels[i].Rate
			if math.Abs(rate-c.rate) > c.within || len(x) != c.samples || x[0] != c.first || slices.ContainsFunc(x, math.IsNaN) {
				t.Errorf("%g Hz, %d samples from %g; warnings %q", rate, len(x), x[0], got.warnings)
			}
		})
	}
}
