//go:build unix

package main

import (
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/pulsegraph/pulsegraph/drivers/batch"
	"github.com/pulsegraph/pulsegraph/drivers/nats"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/pulsegraph/pulsegraph/engine/ward/subject"
)

const recipeBed = "1"

func TestRecipesKeepTheirBitsInAWardThroughAStopAndAKill(t *testing.T) {
	r := newRig(t)
	address := freeAddress(t)
	r.url = "nats://" + address
	r.write("nats.conf", fmt.Sprintf(`listen: %q, jetstream { store_dir: "store" }`, address))
	r.start("nats-server", "nats.conf")
	for name, g := range cookbook(t, r.dir) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := &rig{T: t, dir: r.dir, url: r.url}
			inputs := recipes[name].inputs(t)
			want, err := batch.Process(t.Context(), g, inputs, nil)
			r.must(err)
			var log ward.Log
			r.await("a run in which no pause of the machine was taken for a sensor's silence", func() bool {
				log = r.serveInParts(name, inputs)
				return len(r.stored(log, subject.Control(recipeBed, "silent"))) == 0
			})
			for output, series := range want {
				if diff := cmp.Diff(series, r.wholeOutput(log, output), cmpopts.EquateNaNs(), cmpopts.EquateEmpty()); diff != "" {
					t.Errorf("%s: %.2000s", output, diff)
				}
			}
		})
	}
}

// serveInParts has a new ward's inputs processed by three processes in turn. The first is stopped,
// so that it saves its state, and the second is killed. The third goes on running.
func (r *rig) serveInParts(script string, inputs ports) ward.Log {
	began := time.Now()
	id := fmt.Sprint(script[:3], began.UnixNano())
	log := r.connect(id)
	_, err := log.Prepare(r.patient(), nats.Storage{Retention: time.Hour, Bytes: 1 << 26})
	r.must(err)
	second := 0
	for _, part := range []struct {
		until  int // seconds
		signal syscall.Signal
	}{{67, syscall.SIGTERM}, {131, syscall.SIGKILL}, {recipeSeconds, 0}} {
		frames := 0
		for ; second < part.until; second++ {
			for _, input := range slices.Sorted(maps.Keys(inputs)) {
				first := second * recipeRate
				f := ward.Frame{
					Rate: recipeRate, Index: int64(first), Time: began.Add(time.Duration(second) * time.Second),
					Samples: inputs[input].Samples[first:][:recipeRate], End: second+1 == recipeSeconds,
				}
				r.put(log, subject.Input(recipeBed, input), f.Append(nil))
				frames++
			}
		}
		site := webSite{rig: r, address: freeAddress(r)}
		server := r.start("pulsegraph", "serve", script, "--ward", id, "--listen", site.address, "--replicas", "1", "--store-limit", "0.0625")
		r.await("the frames to be taken", func() bool { return site.framesTaken() >= frames })
		server.signal(part.signal)
		if part.signal == syscall.SIGTERM {
			r.must(server.Wait())
		}
	}
	return log
}

func (s webSite) framesTaken() int {
	_, metrics := s.get("/metrics")
	count, _ := strconv.Atoi(regexp.MustCompile(`(?m)^pulsegraph_frames_total (\d+)|\z`).FindStringSubmatch(metrics)[1]) // 0 when absent
	return count
}

// wholeOutput reads an output to its end. A jump in a signal's index is a gap.
func (r *rig) wholeOutput(log ward.Log, output string) (s batch.Series) {
	for _, e := range r.entries(log, subject.Output(recipeBed, output), 1) {
		var f ward.Frame
		r.must(f.Decode(e.Data))
		for int64(len(s.Samples)) < f.Index {
			s.Samples = append(s.Samples, math.NaN())
		}
		s.Rate = max(s.Rate, f.Rate)
		s.Samples = append(s.Samples, f.Samples...)
		s.Events = append(s.Events, f.Events...)
	}
	return s
}
