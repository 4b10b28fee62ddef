package serial

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.bug.st/serial"

	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine"
)

const (
	defaultBaud      = 115200
	minRate, maxRate = 0.01, 100e3 // hertz

	// patience is how long Open waits for samples. Opening a port restarts most Arduino boards.
	patience = 15 * time.Second
)

// Spec describes the source serial{…}.
func Spec() *engine.Spec {
	return &engine.Spec{
		Name: "serial",
		Help: "Reads a sensor on a serial port. It takes lines such as `512`, `512,498` and `ppg:512`, or frames " +
			"with a counter and a checksum. Lost samples become gaps, and an unplugged sensor is waited for.",
		Output: engine.TypeSignal,
		Params: []engine.Param{
			{Name: "port", Type: engine.ParamText, Required: true, Help: "the port, such as /dev/ttyUSB0 or COM3; `pulsegraph ports` lists them"},
			{Name: "rate", Type: engine.ParamNumber, Unit: "Hz", Min: minRate, Max: maxRate, Help: "the sensor's sampling rate; needed unless --rate gives it"},
			{Name: "baud", Type: engine.ParamInteger, Default: defaultBaud, Min: 300, Max: 12e6, Help: "the line's speed, as in the sketch's Serial.begin"},
			{Name: "channel", Type: engine.ParamText, Help: `which value of a line to take: its label, or its position such as "2"; all when unset`},
			{Name: "unit", Type: engine.ParamText, Help: "the unit of the values"},
		},
	}
}

// Ports returns the names of this computer's serial ports, in order.
func Ports() ([]string, error) {
	ports, err := serial.GetPortsList()
	if err != nil {
		return nil, fmt.Errorf("cannot list the serial ports: %w", err)
	}
	slices.Sort(ports)
	return ports, nil
}

// Open opens the port that args name, which are those of [Spec], and waits for the first samples to
// learn the channels. A channel is named by its label, or else by its position from 1.
func Open(args engine.Args, o recording.Options) (recording.Source, error) {
	name, baud := args.Text("port"), cmp.Or(args.Int("baud"), defaultBaud)
	rate := cmp.Or(o.Rate, args.Float("rate"))
	if !(rate >= minRate && rate <= maxRate) {
		return nil, fmt.Errorf("%s: a serial sensor needs its sampling rate, from %g to %g Hz; add rate = HZ, or pass --rate HZ", name, minRate, maxRate)
	}
	l, err := dial(name, baud)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, explain(err))
	}
	s := newSource(l, rate, o.Warn)
	if err := s.describe(args.Text("channel"), args.Text("unit"), patience); err != nil {
		_ = s.Close()
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return s, nil
}

func explain(err error) error {
	code := serial.PortErrorCode(-1)
	if e, ok := errors.AsType[*serial.PortError](err); ok {
		code = e.Code()
	}
	switch {
	case code == serial.PortNotFound || errors.Is(err, fs.ErrNotExist):
		if ports, _ := Ports(); len(ports) > 0 {
			return fmt.Errorf("no such serial port; plug the sensor in, or choose from %s", strings.Join(ports, ", "))
		}
		return errors.New("no such serial port, and no other either; plug the sensor in")
	case code == serial.PermissionDenied:
		return errors.New("no permission to use the port; on Linux, join the group that owns it, usually dialout")
	case code == serial.PortBusy:
		return errors.New("the port is in use; close the other program, such as a serial monitor")
	}
	return fmt.Errorf("cannot open it as a serial port: %w; check port and baud", err)
}

// describe waits until the form of the lines is known, and fills in the source's Info.
func (s *source) describe(channel, unit string, patience time.Duration) error {
	for timeout := time.After(patience); s.decoder.names == nil; {
		select {
		case a := <-s.link.arrivals:
			if s.take(a); s.refusal != "" {
				return fmt.Errorf("the sensor refuses to start: %q", s.refusal)
			}
		case <-timeout:
			if s.heard == nil {
				return fmt.Errorf("nothing arrived in %v; check the port, and that the sensor is running", patience)
			}
			return fmt.Errorf("no samples in %v, only text such as %q; check that baud = %d is the sensor's speed, and that it prints a line of numbers for each sample",
				patience, s.heard, s.link.mode.BaudRate)
		}
	}
	names := s.decoder.names
	for i, name := range names {
		if channel == "" || strings.EqualFold(channel, name) || channel == strconv.Itoa(i+1) {
			s.positions = append(s.positions, i)
			s.info.Channels = append(s.info.Channels, recording.Channel{Name: name, Unit: unit, Rate: s.rate, Samples: -1})
		}
	}
	if s.positions == nil {
		return engine.Unknown("channel", channel, names)
	}
	form := "plain lines, which cannot show every lost sample"
	if s.decoder.framed {
		form = "frames with a counter and a checksum"
	}
	s.info.Format, s.info.Live, s.info.Assumed = "serial", true, []string{form}
	s.info.Start = time.Now().Add(-time.Duration(float64(len(s.queue)) / s.rate * float64(time.Second)))
	return nil
}
