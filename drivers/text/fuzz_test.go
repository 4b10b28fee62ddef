package text

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"math/big"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

func FuzzText(f *testing.F) {
	for _, seed := range []string{
		"time,ecg (mV)\n0,1.5\n0.004,\n0.008,2\n0.02,3\n0.024,4\n",
		"# Sampling Rate (Hz):= 100\n# Labels:= a b\n1\t2\t\n3\t4\t\n",
		"Zeit;x\r\n31.01.2024 23:59:59,5;1,5\r\n01.02.2024 00:00:00;\"2\"\r\n",
		"'sample interval','ABP'\n'0.008 sec','mmHg'\n0,146.8\n1,147.2\n",
		"1560279825.00\n64.0\n-0.00\n1\n", "1 2 3 4", ",0,1\n0,5,6\n1,7,8\n", "\xff\xfe1\x00\n\x002\x00", zipped("512,05\n3\n"),
	} {
		f.Add([]byte(seed), uint8(0))
	}
	choices := []options{{}, {Rate: 100}, {Decimal: ","}, {Separator: " "}, {TimeColumn: "1"}, {TimeColumn: "2", TimeUnit: "ms"}}
	f.Fuzz(func(t *testing.T, content []byte, choice uint8) {
		s, err := open(io.NopCloser(bytes.NewReader(content)), "in.csv", false, choices[int(choice)%len(choices)])
		if err != nil {
			return
		}
		defer s.Close()
		if rate := s.Info().Channels[0].Rate; rate != 0 && !(rate >= minRate && rate <= maxRate) {
			t.Fatalf("rate %v", rate)
		}
		dst, channels := everyChannel(s)
		for reads := 0; reads < 10 && s.Read(dst, channels) == nil; reads++ {
			for _, x := range dst {
				if len(x) == 0 || len(x) != len(dst[0]) {
					t.Fatalf("pieces of %d and %d samples", len(dst[0]), len(x))
				}
				for _, v := range x {
					if math.IsInf(v, 0) {
						t.Fatal("an infinite sample")
					}
				}
			}
		}
	})
}

func checkNumber(t *testing.T, s string) {
	t.Helper()
	want, err := strconv.ParseFloat(s, 64)
	valid := err == nil && strings.Trim(s, "0123456789+-.eE") == "" && !strings.ContainsAny(s, "_xX")
	if got, ok := parseNumber([]byte(s), '.'); ok && (!valid || !sameBits(got, want)) || !ok && valid && len(s) < 12 {
		t.Fatalf("%q: got %v, %v; strconv has %v, %v", s, got, ok, want, err)
	}
}

func FuzzNumber(f *testing.F) {
	for _, seed := range []string{"-0", "1.", ".5e+3", "9007199254740993", "0.0000000000000000000000000001", "1e400", "4.9e-324", "18446744073709551616"} {
		f.Add(seed)
	}
	f.Fuzz(checkNumber)
}

// The hardest numbers to round lie next to the point midway between two floats.
func TestNumbersNearTies(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	for range 20000 {
		v := random.Float64() * math.Pow(10, float64(random.IntN(30)-10))
		tie := new(big.Float).SetPrec(64).SetFloat64(v)
		tie.Add(tie, big.NewFloat((math.Nextafter(v, 2*v)-v)/2))
		checkNumber(t, tie.Text('e', 18))
		checkNumber(t, tie.Text('f', random.IntN(20)))
		checkNumber(t, fmt.Sprint(v))
	}
}

func FuzzEvents(f *testing.F) {
	f.Add(`{"output":"cuff","time":1.5,"systolic":120,"ok":true,"by":"\u00e9\n"}` + "\n" + `{"time":-1e-9}`)
	f.Fuzz(func(t *testing.T, content string) {
		events, err := ReadEvents(strings.NewReader(content))
		if err != nil || len(content) > maxEventLine/8 {
			return
		}
		var written []byte
		for _, e := range events {
			written = AppendEvent(written, "x", e)
		}
		again, err := ReadEvents(bytes.NewReader(written))
		if err != nil || fmt.Sprint(again) != fmt.Sprint(events) {
			t.Fatalf("%v became %v, %v", events, again, err)
		}
	})
}
