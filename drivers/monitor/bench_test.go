package monitor_test

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/pulsegraph/pulsegraph/drivers/monitor"
	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine/ward"
)

const benchBeds = 16

// playWard spreads the beds' frames in time, as those of separate sensors are.
func (h *harness) playWard(p patient) (stops []func()) {
	for i := range benchBeds {
		p.bed, p.config = fmt.Sprint(i+1), sim.Config{BPM: float64(60 + 6*i), Seed: uint64(i), SNR: new(15.0)}
		stops = append(stops, h.play(p))
		time.Sleep(frameTime / benchBeds)
	}
	return stops
}

type frameID struct {
	subject string
	stored  float64
}

// BenchmarkFanOut has 50 monitors watch 16 beds of the graph ward for 20 s, while another stops
// reading. A latency runs from the sensor's publishing to a monitor's decoding of an output that
// this caused. Every frame in the log must reach every monitor.
func BenchmarkFanOut(b *testing.B) {
	const monitors, length = 50, 20 * time.Second
	h := newHarness(b, "")
	h.work(h.deployment("ward", ""))
	address, _ := h.offer(h.log, "", monitor.Access{})
	views := map[string]string{}
	for i := range benchBeds {
		views[fmt.Sprint(i+1)] = "outputs"
	}
	h.dialIdle(address, views)
	arrivals := make([]map[frameID]time.Time, monitors)
	var readers []func()
	for i := range arrivals {
		c := h.dialIdle(address, views)
		arrivals[i] = map[frameID]time.Time{}
		readers = append(readers, h.background(func(ctx context.Context) {
			for m, err := c.next(ctx); err == nil; m, err = c.next(ctx) {
				if m.Type == "output" {
					arrivals[i][frameID{"out." + m.Bed + "." + m.Name, m.Stored}] = time.Now()
				}
			}
		}))
	}
	var published sync.Map
	sensors := h.playWard(patient{sent: func(seq uint64, at time.Time) { published.Store(seq, at) }})
	for b.Loop() {
		time.Sleep(length)
	}
	last, err := h.log.Last(b.Context(), "out.>")
	h.must(err)
	time.Sleep(2 * time.Second) // for those under way
	for _, stop := range slices.Concat(readers, sensors) {
		stop()
	}

	var latencies []time.Duration
	var f ward.Frame
	for seq := range last.Seq {
		e, err := h.log.Next(b.Context(), "out.>", seq)
		h.must(err)
		h.must(f.Decode(e.Data))
		cause, fromSensor := published.Load(f.Position)
		for i := range arrivals {
			if arrived, ok := arrivals[i][frameID{e.Subject, float64(e.Time.UnixMicro()) / 1e6}]; !ok {
				b.Fatalf("monitor %d missed entry %d on %s", i, e.Seq, e.Subject)
			} else if fromSensor {
				latencies = append(latencies, arrived.Sub(cause.(time.Time)))
			}
		}
	}
	slices.Sort(latencies)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(len(latencies)), "deliveries")
	for unit, percent := range map[string]int{"p50-ms": 50, "p99-ms": 99, "max-ms": 100} {
		b.ReportMetric(latencies[(len(latencies)-1)*percent/100].Seconds()*1000, unit)
	}
}

// BenchmarkFrameRate counts the frames that Chromium draws, with no GPU, of 16 beds at 1920 by 1080.
func BenchmarkFrameRate(b *testing.B) {
	h := newHarness(b, "")
	h.work(h.deployment("ward", ""))
	h.playWard(patient{headStart: 12 * time.Second})
	address, _ := h.offer(h.log, "", monitor.Access{})
	page := h.browse("http://"+address, 1920, 1080, "")
	page.shows(".heart_rate dd", fmt.Sprintf(`^(\d+\n?){%d}$`, benchBeds))
	page.sweeps(tile("16", " canvas"))
	best := 0.0
	for b.Loop() {
		rate, err := chromedp.Run(page.ctx, chromedp.Evaluate[float64](`(async () => {
			const next = () => new Promise(requestAnimationFrame);
			let frames = 1;
			for (const began = await next(); await next() - began < 5000;) frames++;
			return frames / 5;
		})()`, chromedp.EvalAwaitPromise))
		h.must(err)
		best = max(best, rate)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(best, "frames/s")
}
