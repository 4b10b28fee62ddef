package serial

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"
)

func frame(counter int, values string) string {
	body := fmt.Sprint(counter, ",", values)
	return fmt.Sprintf("$%s*%04X\r\n", body, checksum(body))
}

// bench is a source at 100 Hz with no port, and a clock that the test moves.
type bench struct {
	*source
	clock    time.Time
	warnings string
}

func newBench() *bench {
	b := &bench{clock: time.Unix(1e9, 0)}
	b.source = newSource(&link{name: "port"}, 100, func(message string) { b.warnings += message + "\n" })
	return b
}

func (b *bench) after(wait time.Duration, data string) {
	b.clock = b.clock.Add(wait)
	b.take(arrival{data: []byte(data), at: b.clock, waited: wait})
}

// String gives the names, then the rows, with the length of each gap.
func (b *bench) String() string {
	s := strings.Join(b.decoder.names, ",")
	for _, e := range b.queue {
		if e.gap > 0 {
			s += fmt.Sprint(" gap ", e.gap)
		}
		s += fmt.Sprint(" ", e.row)
	}
	return s
}

func TestChecksumIsXMODEM(t *testing.T) {
	if got := checksum("123456789"); got != 0x31C3 { // the check value in the catalogue of CRCs
		t.Errorf("got %04X", got)
	}
}

func TestForms(t *testing.T) {
	const boot = "\xff\x00\xfe\r\nets Jul 29 2019 12:21:46\r\nVersion: 2\r\n115200\r\nReady\r\n"
	for input, want := range map[string]string{
		"1\r\n2\r\n3\r\n-4.5\r\n5":                     "1 [1] [2] [3] [-4.5]",
		boot + "1\n2\n3\n4\n":                          "1 [1] [2] [3] [4]",
		"2\n512\n513\n514\n515\n":                      "1 [512] [513] [514] [515]",
		"8\n1,2\n3, 4\n5\t6\n7 8,\n":                   "1,2 [1 2] [3 4] [5 6] [7 8]",
		"1\n2\n3\n4\n5\xf3\n!\nLead on\nnan\n6,7\n8\n": "1 [1] [2] [3] [4] [NaN] [NaN] [NaN] [NaN] [8]",

		boot + "ppg:1\nppg: 2\nBPM:72\nppg=3\n>ppg:4\nBPM:73\nppg:5x\nppg:6\n": "ppg [1] [2] [3] [4] [NaN] [6]",
		strings.Repeat("red:1, ir:2\n", 4) + "ir:4 red:3\nred:5\n":             "red,ir [1 2] [1 2] [1 2] [1 2] [3 4] [NaN NaN]",
		strings.Repeat("a:1\nb:2\n", 4) + "a:3\nb:\xff\na:5\nb:6\n":            "a,b [1 2] [1 2] [1 2] [1 2] [3 NaN] [5 6]",

		boot + frame(7, "1,2") + frame(10, "3,4") + frame(10, "3,4"):                     "1,2 [1 2] gap 2 [3 4]",
		frame(65535, "ppg:1") + frame(0, "ppg:2") + frame(2, "ppg:3"):                    "ppg [1] [2] gap 1 [3]",
		frame(1, "5") + strings.Replace(frame(2, "6"), ",6", ",7", 1) + frame(3, "8"):    "1 [5] gap 1 [8]",
		frame(1, "5") + "$2,6\n9\n" + strings.Repeat("7", 5000) + "\n$3" + frame(4, "8"): "1 [5] gap 2 [8]",
	} {
		whole, bytewise := newBench(), newBench()
		whole.after(0, input)
		for i := range len(input) {
			bytewise.after(0, input[i:i+1])
		}
		if whole.String() != want || bytewise.String() != want {
			t.Errorf("%.80q: got %v, and a byte at a time %v; want %s", input, whole, bytewise, want)
		}
	}
}

func TestBreaksBecomeGaps(t *testing.T) {
	for _, c := range []struct {
		name, before string
		wait         time.Duration
		after, want  string
	}{
		{"a delay", "1\n2\n3\n4\n", time.Second, "5\n", "1 [1] [2] [3] [4] [5]"},
		{"a silence", "1\n2\n3\n4\n", 3 * time.Second, "booting\n5\n6\n7\n8\n", "1 [1] [2] [3] [4] gap 296 [5] [6] [7] [8]"},
		{"frames held up", frame(5, "1"), 3 * time.Second, frame(6, "2"), "1 [1] [2]"},
		{"frames lost", frame(5, "1"), 3 * time.Second, frame(310, "2"), "1 [1] gap 304 [2]"},
		{"a restart", frame(50000, "1"), time.Second, frame(0, "2"), "1 [1] gap 99 [2]"},
		{"longer than the counter", frame(5, "1"), 1000 * time.Second, frame(100005%counterSpan, "2"), "1 [1] gap 99999 [2]"},
	} {
		b := newBench()
		b.after(0, c.before)
		if b.after(c.wait, c.after); b.String() != c.want {
			t.Errorf("%s: got %v, want %s", c.name, b, c.want)
		}
	}
}

func TestWrongRateIsNamed(t *testing.T) {
	for period, want := range map[time.Duration]string{10: "", 8: "about 125 Hz, not the stated 100 Hz", 11: "about 90.91 Hz"} {
		b := newBench()
		for range 300 {
			b.after(5*period*time.Millisecond, "1\n2\n3\n4\n5\n")
		}
		if !strings.Contains(b.warnings, want) || strings.Count(b.warnings, "\n") != min(1, len(want)) {
			t.Errorf("a period of %d ms: warnings %q", period, b.warnings)
		}
	}
}

func FuzzSerial(f *testing.F) {
	f.Add([]byte("boot\n1,2\n3,4\n5,6\n7,8\n!\n\x01\x001,2\n"))
	f.Add([]byte(strings.Repeat("a:1\nb:2\n", 5)))
	f.Add([]byte(ready + "\n" + frame(1, "5") + frame(3, "x:6") + "\x00" + frame(0, "7")))
	f.Fuzz(func(t *testing.T, data []byte) {
		b := newBench()
		for i, c := range data {
			switch c {
			case 0:
				b.take(arrival{at: b.clock, unplugged: true})
			case 1:
				b.after(3*time.Second, "\n")
			default:
				b.after(time.Millisecond, string(data[i:i+1]))
			}
		}
		for _, e := range b.queue {
			if e.gap < 0 || len(e.row) == 0 || len(e.row) != len(b.decoder.names) {
				t.Fatalf("%+v for %q", e, b.decoder.names)
			}
			for _, v := range e.row {
				if math.IsInf(v, 0) {
					t.Fatal("an infinite sample")
				}
			}
		}
	})
}
