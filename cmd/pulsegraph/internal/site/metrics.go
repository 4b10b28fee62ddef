package site

import (
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/pulsegraph/pulsegraph/engine/ward"
)

// Meter gives a worker's measurements to Prometheus. Nothing is labelled by bed, so the number of
// series does not grow with the ward.
type Meter struct {
	registry *prometheus.Registry
	counters map[ward.Counter]prometheus.Counter
	lag      prometheus.Histogram
	spent    *prometheus.CounterVec
}

// NewMeter returns the meter of a worker.
func NewMeter(w *ward.Worker) *Meter {
	m := &Meter{registry: prometheus.NewRegistry(), counters: map[ward.Counter]prometheus.Counter{}}
	m.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	add := promauto.With(m.registry)
	for counter, help := range map[ward.Counter]string{
		ward.Frames:         "Frames taken from sensors.",
		ward.Repeats:        "Frames dropped because they had come before.",
		ward.Refused:        "Frames dropped because they were malformed, too large or for no input.",
		ward.TurnedAway:     "Frames of beds past --max-beds.",
		ward.Gaps:           "Jumps forward in a sensor's index.",
		ward.MissingSamples: "Samples skipped by those jumps.",
		ward.Restarts:       "New runs on an input that had one.",
		ward.Silences:       "Times that an input fell silent.",
		ward.Faults:         "Errors from nodes, scripts and plugins.",
		ward.StoreErrors:    "Reads and writes of the store that failed and were tried again.",
	} {
		m.counters[counter] = add.NewCounter(prometheus.CounterOpts{Name: "pulsegraph_" + string(counter) + "_total", Help: help})
	}
	m.lag = add.NewHistogram(prometheus.HistogramOpts{
		Name: "pulsegraph_lag_seconds", Help: "From a frame being stored to its outputs being stored.",
		Buckets: []float64{.001, .0025, .005, .01, .025, .05, .1, .25, .5, 1, 2.5, 10, 60},
	})
	m.spent = add.NewCounterVec(prometheus.CounterOpts{
		Name: "pulsegraph_node_seconds_total", Help: "Time in each kind of node, estimated from a sample of its calls.",
	}, []string{"node"})
	add.NewGaugeFunc(prometheus.GaugeOpts{Name: "pulsegraph_beds", Help: "Beds that this process has."}, func() float64 { return float64(w.Beds()) })
	return m
}

func (m *Meter) Count(c ward.Counter, n float64) { m.counters[c].Add(n) }
func (m *Meter) Lag(d time.Duration)             { m.lag.Observe(d.Seconds()) }

func (m *Meter) Spent(node string, d time.Duration) {
	m.spent.WithLabelValues(node).Add(d.Seconds())
}

// Handler serves the measurements.
func (m *Meter) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{})
}
