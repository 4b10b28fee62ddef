package serial

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"
	"golang.org/x/sys/unix"
	"golang.org/x/term"

	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// plug makes a pseudo-terminal appear under a name, as udev does for a sensor. It returns the
// sensor's end, and what pulls the plug.
func plug(t *testing.T, name string) (*os.File, func()) {
	t.Helper()
	fd := must(unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0))
	sensor := os.NewFile(uintptr(fd), "sensor")
	device := fmt.Sprint("/dev/pts/", must(unix.IoctlGetInt(fd, unix.TIOCGPTN)))
	must(term.MakeRaw(fd))
	if err := errors.Join(unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0), os.Symlink(device, name)); err != nil {
		t.Fatal(err)
	}
	unplug := func() {
		_ = os.Remove(name)
		_ = sensor.Close()
	}
	t.Cleanup(unplug)
	return sensor, unplug
}

func connect(t *testing.T, args engine.Args, warnings *string) recording.Source {
	t.Helper()
	s, err := Open(args, recording.Options{Warn: func(message string) { *warnings += message + "\n" }})
	if err != nil {
		t.Fatal(err)
	}
	watchdog := time.AfterFunc(time.Minute, func() { _ = s.Close() })
	t.Cleanup(func() {
		watchdog.Stop()
		_ = s.Close()
	})
	return s
}

func readUntil(t *testing.T, s recording.Source, enough func([]float64) bool) (x []float64) {
	t.Helper()
	for dst := make([][]float64, 1); !enough(x); x = append(x, dst[0]...) {
		if err := s.Read(dst, []int{0}); err != nil {
			t.Fatalf("after %v: %v", x, err)
		}
	}
	return x
}

func has(v float64) func([]float64) bool {
	return func(x []float64) bool { return slices.Contains(x, v) }
}

func TestUnplugging(t *testing.T) {
	name := filepath.Join(t.TempDir(), "ttyUSB0")
	sensor, unplug := plug(t, name)
	fmt.Fprint(sensor, "\xfe\x00boot\r\necg:9,ppg:1\r\necg:9,ppg:2\r\necg:9,ppg:3\r\necg:9,ppg:4\r\necg:9,ppg:7")
	var warnings string
	began := time.Now()
	s := connect(t, engine.Args{"port": name, "rate": 100.0, "channel": "ppg"}, &warnings)
	if c := s.Info().Channels; len(c) != 1 || c[0].Name != "ppg" || c[0].Rate != 100 || !s.Info().Live {
		t.Fatalf("%+v", s.Info())
	}
	if x := readUntil(t, s, has(4)); !slices.Equal(x, []float64{1, 2, 3, 4}) {
		t.Fatal(x)
	}

	unplug()
	time.Sleep(500 * time.Millisecond)
	sensor, _ = plug(t, name)
	fmt.Fprint(sensor, "7\r\nboot\r\necg:9,ppg:5\r\necg:9,ppg:6\r\necg:9,ppg:7\r\necg:9,ppg:8\r\n")
	x := readUntil(t, s, has(8))
	gap := slices.IndexFunc(x, func(v float64) bool { return !math.IsNaN(v) })
	if gap < 45 || float64(gap) > 100*time.Since(began).Seconds() || !slices.Equal(x[gap:], []float64{5, 6, 7, 8}) {
		t.Errorf("a gap of %d, then %v", gap, x[gap:])
	}
	if !strings.Contains(warnings, "unplugged") || !strings.Contains(warnings, "arriving again") {
		t.Errorf("warnings: %q", warnings)
	}

	time.AfterFunc(10*time.Millisecond, func() { _ = s.Close() })
	if err := s.Read(make([][]float64, 1), []int{0}); !errors.Is(err, io.EOF) {
		t.Errorf("Close ended a waiting Read with %v", err)
	}
}

func TestFirmwareIsStartedAndStopped(t *testing.T) {
	name := filepath.Join(t.TempDir(), "ttyACM0")
	sensor, _ := plug(t, name)
	commands := make(chan string, 2)
	go func() {
		defer close(commands)
		fmt.Fprintln(sensor, ready)
		for lines := bufio.NewScanner(sensor); lines.Scan(); {
			if lines.Text() != "" {
				commands <- lines.Text()
				fmt.Fprint(sensor, frame(0, "512"))
			}
		}
	}()
	s := connect(t, engine.Args{"port": name, "rate": 500.0}, new(string))
	readUntil(t, s, has(512))
	if err := s.Close(); err != nil {
		t.Fatal(err)
	}
	if first, second := <-commands, <-commands; first != "start 500" || second != "stop" {
		t.Errorf("the sensor got %q and %q", first, second)
	}
}

func TestFailuresNameTheCure(t *testing.T) {
	for _, c := range []struct {
		sent, want string
		endless    bool // only the end of the wait brings the error
	}{
		{"", "nothing arrived", true},
		{"\xe0\x80\xf8\x00", "baud = 9600", true},
		{"1,2\n1,2\n1,2\n1,2\n", `unknown channel "3"`, false},
		{refused + "rate too high\n", "rate too high", false},
	} {
		name := filepath.Join(t.TempDir(), "port")
		sensor, _ := plug(t, name)
		fmt.Fprint(sensor, c.sent)
		s := newSource(must(dial(name, 9600)), 100, nil)
		wait := time.Minute
		if c.endless {
			wait = time.Millisecond
		}
		if c.endless && c.sent != "" {
			s.take(<-s.link.arrivals)
		}
		if err := s.describe("3", "", wait); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: got %v, want %q", c.sent, err, c.want)
		}
		_ = s.Close()
	}
	absent := filepath.Join(t.TempDir(), "port")
	for want, args := range map[string]engine.Args{"no such serial port": {"port": absent, "rate": 100.0}, "add rate": {"port": absent}} {
		if _, err := Open(args, recording.Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// typed returns a file of signals from which simavr types a line on the board's serial port each second.
func typed(lines ...string) []byte {
	vcd := []byte("$timescale 1us $end\n$scope module board $end\n$var wire 8 ! uar0_0 $end\n$upscope $end\n$enddefinitions $end\n")
	for second, line := range lines {
		line = fmt.Sprintf("%12s", "\n"+line+"\n") // so that each ends a whole second after the last
		for i := range len(line) {
			vcd = fmt.Appendf(vcd, "#%d\nb%08b !\n", 1000+second*1e6+i*200, line[i])
		}
	}
	return vcd
}

// simavr takes its input from a file, and cannot set a voltage that way: every value is 0.
func TestFirmwareInSimulator(t *testing.T) {
	dir := t.TempDir()
	program, input := filepath.Join(dir, "finger.elf"), filepath.Join(dir, "input.vcd")
	compile := exec.Command(need.Program(t, "avr-gcc"), "-mmcu=atmega2560", "-std=gnu11", "-Os", "-Wall", "-Wextra", "-Werror", "-o", program, "firmware/finger.c")
	if out, err := compile.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	if err := os.WriteFile(input, typed("start 360", "stop", "start 601", ""), 0o600); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	simulator := exec.CommandContext(ctx, need.Program(t, "simavr"), "-m", "atmega2560", "-f", "16000000", "-i", input, program)
	var printed strings.Builder
	simulator.Stderr = &printed
	if err := simulator.Run(); err != nil {
		t.Fatal(err)
	}
	// simavr colours what the board sends, and shows a line feed as a full stop.
	sent := strings.NewReplacer("\x1b[32m", "", "\x1b[0m", "", ".\n", "\n").Replace(printed.String())
	frames := strings.Count(sent, "$")
	if _, end, _ := strings.Cut(sent[strings.LastIndexByte(sent, '$')+1:], "\n"); frames < 359 || frames > 360 || !strings.HasPrefix(end, ready) || !strings.Contains(end, refused) {
		t.Fatalf("%d frames in a second at 360 Hz, then %q", frames, end)
	}

	b := newBench()
	b.rate = 360
	b.after(0, sent[:strings.Index(sent, refused)])
	if want := "1" + strings.Repeat(" [0]", frames); b.String() != want || b.warnings != "" {
		t.Errorf("%d frames gave %v, with warnings %q", frames, b, b.warnings)
	}
}
