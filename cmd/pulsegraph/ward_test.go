//go:build unix

package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/nats"
	"github.com/pulsegraph/pulsegraph/engine/ward"
)

// rig is a folder in which real processes run.
type rig struct {
	*testing.T
	dir string
	url string // of NATS
}

func newRig(t *testing.T) *rig {
	t.Parallel()
	return &rig{T: t, dir: t.TempDir()}
}

func (r *rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func (r *rig) write(name, text string) {
	r.must(os.WriteFile(filepath.Join(r.dir, name), []byte(text), 0o600))
}

func (r *rig) read(name string) []byte {
	r.Helper()
	data, err := os.ReadFile(filepath.Join(r.dir, name))
	r.must(err)
	return data
}

type process struct {
	*exec.Cmd
	rig *rig
	log bytes.Buffer
}

func (r *rig) start(program string, args ...string) *process {
	ctx, cancel := context.WithTimeout(r.Context(), 4*time.Minute)
	p := &process{Cmd: exec.CommandContext(ctx, program, args...), rig: r}
	p.Dir, p.Stderr, p.Env = r.dir, &p.log, append(os.Environ(), "PULSEGRAPH_NATS="+r.url, "XDG_CONFIG_HOME="+r.dir)
	r.must(p.Start())
	r.Cleanup(func() {
		cancel()
		_ = p.Wait() // it was killed, or has been waited for
		if r.Failed() {
			r.Logf("%v\n%.3000s", p.Args, &p.log)
		}
	})
	return p
}

func (p *process) signal(s syscall.Signal) {
	if p.rig.must(p.Process.Signal(s)); s == syscall.SIGKILL {
		_ = p.Wait() // it reports the signal
	}
}

var wardOutputs = []string{"ecg", "ppg", "beats", "heart_rate", "pulse_rate", "quality", "bp", "alarms"}

// patients starts a publisher for each bed, and a tap on its ECG that must ride out every failure.
func (r *rig) patients(beds int, seconds, speed float64) (running []*process) {
	for bed := range beds {
		script := fmt.Sprintf("bed%d.lua", bed)
		r.write(script, fmt.Sprintf(`local function source(kind, rate)
			return simulate{ name = kind, kind = kind, rate = rate, duration = %g, snr = 20, bpm = %d, seed = %d } end
			output("ecg", source("ecg", 250)) output("ppg", source("ppg", 125))`, seconds, 70+40*(bed%3), bed))
		r.must(r.start("pulsegraph", "run", script, "-o", fmt.Sprintf("raw%d.npy", bed)).Wait())
		running = append(running,
			r.start("pulsegraph", "tap", "--bed", fmt.Sprint(bed), "--output", "ecg", "--from-start", "--until-end", "-o", fmt.Sprintf("tap%d.npy", bed)),
			r.start("pulsegraph", "publish", script, "--bed", fmt.Sprint(bed), "--speed", fmt.Sprint(speed)))
	}
	return running
}

func (r *rig) connect(wardID string) *nats.Conn {
	conn, err := nats.Connect(nats.Client{URL: r.url, Ward: wardID, Wait: time.Minute})
	r.must(err)
	r.Cleanup(conn.Close)
	return conn
}

var errEnd = errors.New("the streams have ended")

// entries reads from the start until that many streams have ended.
func (r *rig) entries(log ward.Log, filter string, ends int) (all []ward.Entry) {
	r.Helper()
	ctx, cancel := context.WithTimeout(r.Context(), time.Minute)
	defer cancel()
	err := log.Follow(ctx, filter, ward.From{Seq: 1}, func(e ward.Entry) error {
		var f ward.Frame
		if all = append(all, e); f.Decode(e.Data) == nil && f.End {
			if ends--; ends == 0 {
				return errEnd
			}
		}
		return nil
	})
	if !errors.Is(err, errEnd) {
		r.Fatalf("%s: %v", filter, err)
	}
	return all
}

// verify compares what the beds put out with run, and with an unbroken replay of their logs in
// another ward. It logs the longest that any bed's ECG paused.
func (r *rig) verify(beds int, running []*process) {
	for _, p := range running {
		r.must(p.Wait())
	}
	address := freeAddress(r)
	replayer := r.start("pulsegraph", "serve", "ward", "--ward", "replay", "--listen", address, "--replicas", "1", "--store-limit", "0.1")
	r.must(awaitHealthy(address))
	live, replay := r.connect("main"), r.connect("replay")
	var longest time.Duration
	for bed := range beds {
		raw, clean := fmt.Sprintf("raw%d_ecg.npy", bed), fmt.Sprintf("run%d.npy", bed)
		r.must(r.start("pulsegraph", "run", "ward", raw, "--rate", "250", "--channel", "ecg=1", "-o", clean).Wait())
		if !bytes.Equal(r.read(clean), r.read(fmt.Sprintf("tap%d.npy", bed))) {
			r.Errorf("bed %d: tap differs from run", bed)
		}
		for _, e := range r.entries(live, fmt.Sprintf("in.%d.>", bed), 2) {
			r.copy(e, replay)
		}
		filter := fmt.Sprintf("out.%d.*", bed)
		got, want := r.entries(live, filter, len(wardOutputs)), r.entries(replay, filter, len(wardOutputs))
		bySubject := func(entries []ward.Entry) []ward.Entry {
			return slices.SortedStableFunc(slices.Values(entries), func(a, b ward.Entry) int { return strings.Compare(a.Subject, b.Subject) })
		}
		if !slices.EqualFunc(bySubject(got), bySubject(want), sameOutput) {
			r.Errorf("bed %d: the %d output frames differ from the %d of a replay", bed, len(got), len(want))
		}
		for _, output := range wardOutputs[:len(wardOutputs)-1] {
			if n := len(slices.DeleteFunc(slices.Clone(got), func(e ward.Entry) bool { return !strings.HasSuffix(e.Subject, "."+output) })); n < 10 {
				r.Errorf("bed %d: only %d frames of %s", bed, n, output)
			}
		}
		for i := 1; i < len(got); i++ {
			longest = max(longest, got[i].Time.Sub(got[i-1].Time))
		}
	}
	r.Logf("the longest pause of any bed was %v", longest.Round(10*time.Millisecond))
	replayer.signal(syscall.SIGTERM)
	r.must(replayer.Wait())
}

// copy stores an entry in another log, whose server may be between leaders.
func (r *rig) copy(e ward.Entry, to ward.Log) {
	for began := time.Now(); ; time.Sleep(100 * time.Millisecond) {
		if _, err := to.Append(r.Context(), e.Subject, e.Data, ward.Guard{}); err == nil || time.Since(began) > time.Minute {
			r.must(err)
			return
		}
	}
}

// sameOutput compares two frames but for their positions, since a copied log is numbered afresh.
func sameOutput(a, b ward.Entry) bool {
	var f, g ward.Frame
	err := errors.Join(f.Decode(a.Data), g.Decode(b.Data))
	f.Position, g.Position = 1, 1
	return err == nil && a.Subject == b.Subject && bytes.Equal(f.Append(nil), g.Append(nil))
}

func TestNothingIsLostOrRepeatedThroughTwentyKills(t *testing.T) {
	r := newRig(t)
	address, web := freeAddress(t), freeAddress(t)
	r.url = "nats://" + address
	serve := func() *process {
		return r.start("pulsegraph", "serve", "ward", "--nats-listen", address, "--data", "store", "--listen", web)
	}
	server := serve()
	r.must(awaitHealthy(web))
	running := r.patients(3, 180, 12)
	random := rand.New(rand.NewPCG(7, 7))
	for kill := range 20 {
		time.Sleep(time.Duration(random.IntN(600)) * time.Millisecond)
		server.signal(syscall.SIGKILL)
		if server = serve(); kill%4 != 0 { // the others may die while they are still starting
			r.must(awaitHealthy(web))
		}
	}
	r.verify(3, running)
}

func TestAClusterRidesOutADeadWorkerAFrozenOneAndADeadServer(t *testing.T) {
	r := newRig(t)
	var clients, routes []string
	for range 3 {
		clients, routes = append(clients, "nats://"+freeAddress(t)), append(routes, "nats://"+freeAddress(t))
	}
	r.url = strings.Join(clients, ",")
	server := func(i int) *process {
		r.write(fmt.Sprint("nats", i, ".conf"), fmt.Sprintf(`server_name: n%d, listen: %q, jetstream { store_dir: "store%d" }
			cluster { name: ward, listen: %q, routes: [%q, %q, %q] }`, i, clients[i][7:], i, routes[i][7:], routes[0], routes[1], routes[2]))
		return r.start("nats-server", fmt.Sprint("nats", i, ".conf"))
	}
	servers := []*process{server(0), server(1), server(2)}
	worker := func() *process {
		web := freeAddress(t)
		defer func() { r.must(awaitHealthy(web)) }()
		return r.start("pulsegraph", "serve", "ward", "--listen", web, "--store-limit", "0.5")
	}
	first, second := worker(), worker()
	const beds = 6
	running := r.patients(beds, 90, 2)
	log := r.connect("main")
	// settle waits until the beds are shared among that many workers, and each has put out more.
	settle := func(workers int) {
		r.Helper()
		since := time.Now()
		for ; time.Since(since) < time.Minute; time.Sleep(100 * time.Millisecond) {
			status, _ := ward.Workers(t.Context(), log)
			flowing := len(status) >= workers
			for bed := range beds {
				e, _ := log.Last(t.Context(), fmt.Sprintf("out.%d.ecg", bed))
				var f ward.Frame
				flowing = flowing && (e.Time.After(since.Add(time.Second)) || f.Decode(e.Data) == nil && f.End)
			}
			if flowing {
				return
			}
		}
		r.Fatal("the beds did not resume")
	}
	settle(2)
	first.signal(syscall.SIGKILL)
	settle(1)
	worker()
	settle(2)
	second.signal(syscall.SIGSTOP)
	settle(1)
	second.signal(syscall.SIGCONT)
	settle(2)
	for i := range 2 { // so that a leader is likely among them
		servers[i].signal(syscall.SIGKILL)
		settle(2)
		server(i)
		settle(2)
	}
	r.verify(beds, running)
}
