package sim

import (
	"io"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/pulsegraph/pulsegraph/drivers/recording"
)

const (
	mains = 50   // hertz
	piece = 1024 // samples made at once
)

// Simulator makes the samples of one Config. As a recording.Source it has two channels: the noisy
// signal, named after its kind, and "truth".
type Simulator struct {
	config Config
	info   recording.Info
	shape  func(float64) float64 // of a test signal
	heart  heart
	random *rand.Rand
	sigma  float64    // of the white noise
	phases [3]float64 // of the wander's tones
	next   int64
	pieces [2][]float64
}

// New returns a simulator at time 0.
func New(c Config) (*Simulator, error) {
	c = c.withDefaults()
	if err := c.check(); err != nil {
		return nil, err
	}
	return start(c), nil
}

func start(c Config) *Simulator {
	s := &Simulator{config: c, shape: testSignal(c.Kind)}
	s.heart.rhythm = newRhythm(&s.config)
	s.random = rand.New(rand.NewPCG(c.Seed, 1+uint64(slices.Index(kinds(), c.Kind))))
	for i := range s.phases {
		s.phases[i] = 2 * math.Pi * s.random.Float64()
	}
	noisy := recording.Channel{Name: c.Kind, Rate: c.Rate, Samples: -1}
	if c.Duration > 0 {
		noisy.Samples = int64(math.Round(c.Duration * c.Rate))
	}
	if c.Kind == "ecg" {
		noisy.Unit = "mV"
	}
	truth := noisy
	truth.Name = "truth"
	s.info = recording.Info{Format: "simulated", Channels: []recording.Channel{noisy, truth}}
	if c.SNR != nil {
		s.sigma = s.spread() * math.Pow(10, -*c.SNR/20)
	}
	return s
}

// spread returns the standard deviation of the clean signal. For a heart it is taken over eight
// steady beats with no scenario, so that the noise does not fade away when the heart stops.
func (s *Simulator) spread() float64 {
	const beats = 8
	x := make([]float64, 4096)
	if s.shape != nil {
		for i := range x {
			x[i] = s.shape(float64(i) / float64(len(x)))
		}
	} else {
		calm := s.config
		calm.Scenario, calm.BeatTimes, calm.Steady = nil, nil, true
		h := heart{rhythm: newRhythm(&calm)}
		h.render(x, 0, float64(len(x))/beats*calm.BPM/60)
	}
	return stat.PopStdDev(x, nil)
}

// Next returns the next n samples, or fewer at the end. They are valid until the next call.
func (s *Simulator) Next(n int) (noisy, truth []float64) {
	total := s.info.Channels[0].Samples
	if total >= 0 {
		n = int(min(int64(n), total-s.next))
	}
	for i := range s.pieces {
		s.pieces[i] = slices.Grow(s.pieces[i][:0], n)[:n]
	}
	noisy, truth = s.pieces[0], s.pieces[1]
	if s.shape != nil {
		for i := range truth {
			truth[i] = s.shape(float64(s.next+int64(i)) / float64(total))
		}
	} else {
		for at := 0; at < n; at += piece {
			s.heart.render(truth[at:min(at+piece, n)], s.next+int64(at), s.config.Rate)
		}
	}
	for i, v := range truth {
		noisy[i] = s.measure(v, float64(s.next+int64(i))/s.config.Rate)
	}
	s.next += int64(n)
	return noisy, truth
}

// measure returns what the sensor makes of the true value v at time t.
func (s *Simulator) measure(v, t float64) float64 {
	c := &s.config
	if s.sigma != 0 {
		v += s.sigma * s.random.NormFloat64()
	}
	if c.Wander != 0 {
		v += c.Wander * (0.5*tone(breathing*t, s.phases[0]) + 0.3*tone(0.11*t, s.phases[1]) + 0.2*tone(0.037*t, s.phases[2]))
	}
	if c.Hum != 0 {
		v += c.Hum * tone(mains*t, 0)
	}
	if c.during(LeadOff, t, 0) != nil {
		return 0
	}
	return v
}

func tone(cycles, phase float64) float64 {
	return math.Sin(2*math.Pi*(cycles-math.Floor(cycles)) + phase)
}

// Info describes the two channels.
func (s *Simulator) Info() *recording.Info { return &s.info }

// Read implements recording.Source. It never waits: pacing is up to the caller.
func (s *Simulator) Read(dst [][]float64, channels []int) error {
	noisy, _ := s.Next(piece)
	for i, channel := range channels {
		dst[i] = append(dst[i][:0], s.pieces[channel]...)
	}
	if len(noisy) == 0 {
		return io.EOF
	}
	return nil
}

// Close does nothing.
func (s *Simulator) Close() error { return nil }
