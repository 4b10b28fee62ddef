//go:build unix

package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"syscall"

	gonats "github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/pulsegraph/pulsegraph/drivers/nats"
	"github.com/pulsegraph/pulsegraph/engine/ward"
)

// The ward, its bed and its ports are named in capitals, so that the list reads as the docs do.
const publicGraph = `local x = input("INPUT")
output("OUTPUT", x:gain{ factor = param("NAME", 1) })
output("alarms", x:silence_alarm{ source = "ecg" })
input("cuff", { type = "events", optional = true })`

const publicToken = "secret"

// addRoles lists what grant allows and denies each role.
func (l *nameList) addRoles(r *rig) {
	r.output("pulsegraph", "grant", "sensor", "--role", "sensor", "--ward", "WARD", "--bed", "BED")
	for _, role := range []string{"monitor", "station", "operator"} {
		r.output("pulsegraph", "grant", role, "--role", role, "--ward", "WARD")
	}
	var file struct {
		Authorization struct {
			Users []struct {
				User        string
				Permissions map[string]map[string][]string
			}
		}
	}
	r.must(json.Unmarshal(r.read("users.conf"), &file))
	for _, u := range file.Authorization.Users {
		for action, rules := range u.Permissions {
			for verdict, subjects := range rules {
				for _, subject := range subjects {
					l.add("role", u.User, action, verdict, strings.Replace(subject, "_INBOX."+u.User, "_INBOX.NAME", 1))
				}
			}
		}
	}
}

// addFrameKeys lists the keys that count in a sensor's JSON: without one, the frame reads otherwise.
func (l *nameList) addFrameKeys(r *rig) {
	encode := func(object map[string]any) []byte {
		text, err := json.Marshal(object)
		r.must(err)
		return text
	}
	decode := func(object map[string]any) any {
		var f ward.Frame
		if f.Decode(encode(object)) != nil {
			return nil
		}
		return f
	}
	for _, whole := range []map[string]any{
		{"rate": 250, "index": 1500, "unit": "mV", "time": "2026-01-05T10:00:06Z", "run": "a", "samples": []int{1}, "end": true},
		{"events": []any{map[string]int{"systolic": 124}}},
	} {
		for key, value := range whole {
			without := maps.Clone(whole)
			delete(without, key)
			if !reflect.DeepEqual(decode(whole), decode(without)) {
				l.addJSON(r, "sensor's frame", encode(map[string]any{key: value}))
			}
		}
	}
}

// addWard takes a real ward through all that it can do, and lists what shows from outside. texts are
// the strings in the source, among which are any new routes.
func (l *nameList) addWard(r *rig, texts []string) {
	server, err := nats.Embedded{Dir: filepath.Join(r.dir, "store"), Listen: "127.0.0.1:0", Logger: slog.New(slog.DiscardHandler)}.Start()
	r.must(err)
	r.Cleanup(server.Close)
	r.url = server.URL()
	plain, err := gonats.Connect(r.url)
	r.must(err)
	r.Cleanup(plain.Close)
	traffic, err := plain.SubscribeSync("pulsegraph.>")
	r.must(err)
	r.must(plain.FlushWithContext(r.patient()))

	page := webSite{rig: r, address: freeAddress(r), token: publicToken}
	r.write("GRAPH.lua", publicGraph)
	worker := r.start("env", "PULSEGRAPH_TOKEN="+publicToken,
		"pulsegraph", "serve", "GRAPH.lua", "--ward", "WARD", "--set", "NAME=2", "--listen", page.address, "--store-limit", "0.1")
	log := r.connect("WARD")
	exercise(r, log, page)
	l.addStatus(r, log)
	l.addRoutes(page, texts)
	l.addMetrics(page)
	l.addStreams(r, plain)
	worker.signal(syscall.SIGTERM)
	r.must(worker.Wait())
	r.must(plain.FlushWithContext(r.patient()))
	l.addTraffic(r, traffic)
}

// exercise gives a bed settings, a cuff reading, a checkpoint, a new graph, an alarm, its
// acknowledgement and an end.
func exercise(r *rig, log ward.Log, page webSite) {
	r.awaitWorker(log)
	r.output("pulsegraph", "set", "--ward", "WARD", "--bed", "BED", "NAME=3")
	const frames = 300 // enough to bring a checkpoint on at once
	for i := range frames {
		r.put(log, "in.BED.INPUT", fmt.Appendf(nil, `{"rate":100,"index":%d,"run":"a","samples":[1]}`, i))
	}
	r.await("a checkpoint with the settings", func() bool {
		bed, err := ward.Bed(r.Context(), log, "BED")
		return err == nil && len(bed.Settings) > 0 && len(bed.Inputs) > 0
	})
	r.output("pulsegraph", "bp", "calibrate", "--ward", "WARD", "--bed", "BED", "--systolic", "124", "--diastolic", "78")
	r.output("pulsegraph", "deploy", "GRAPH.lua", "--ward", "WARD", "--set", "NAME=4")
	r.await("the bed's log to name the new graph", func() bool {
		d, err := ward.Deployed(r.Context(), log)
		if err != nil {
			return false
		}
		entries := r.stored(log, "in.BED.*.*")
		return slices.ContainsFunc(entries, func(e ward.Entry) bool { return strings.Contains(string(e.Data), d.ID()) })
	})
	page.acknowledge("BED", "ecg_silent")
	r.put(log, "in.BED.INPUT", []byte(`{"end":true}`))
	r.entries(log, "out.BED.*", 2)
}

// addStatus asks while the worker refuses a graph, which brings out the key for that.
func (l *nameList) addStatus(r *rig, log ward.Log) {
	d, err := ward.Deployed(r.patient(), log)
	r.must(err)
	d.Files[d.Name] = `error("out of order")`
	r.must(ward.Deploy(r.patient(), log, d))
	var status []byte
	r.await("status to tell of the refusal", func() bool {
		status = r.output("pulsegraph", "status", "--ward", "WARD", "--json")
		return strings.Contains(string(status), "out of order")
	})
	l.addJSON(r, "status", status)
}

func (l *nameList) addRoutes(page webSite, texts []string) {
	paths := []string{"/", "/healthz", "/live", "/metrics", "/?token=" + publicToken}
	route := regexp.MustCompile(`^(?:[A-Z]+ )?((?:/[a-z]+)+)$`)
	for _, text := range texts {
		if found := route.FindStringSubmatch(text); found != nil {
			paths = append(paths, found[1])
		}
	}
	stranger := page
	stranger.token = ""
	for _, path := range paths {
		with, _ := page.get(path)
		without, _ := stranger.get(path)
		if with != http.StatusNotFound {
			l.add("route GET", path, "answers", with, "and with no token", without)
		}
	}
}

func (l *nameList) addMetrics(page webSite) {
	_, text := page.get("/metrics")
	for _, metric := range regexp.MustCompile(`(?m)^# TYPE (pulsegraph_\w+) (\w+)$`).FindAllStringSubmatch(text, -1) {
		l.add("metric", metric[1], metric[2])
	}
	labelValue := regexp.MustCompile(`="[^"]*"`)
	for _, series := range regexp.MustCompile(`(?m)^(pulsegraph_\w+)(\{.*\})? `).FindAllStringSubmatch(text, -1) {
		l.add("metric", series[1], "labels", cmp.Or(labelValue.ReplaceAllString(series[2], ""), "{}"))
	}
}

func (l *nameList) addStreams(r *rig, plain *gonats.Conn) {
	js, err := jetstream.New(plain)
	r.must(err)
	streams := js.ListStreams(r.patient())
	for info := range streams.Info() {
		for _, subject := range info.Config.Subjects {
			l.add("stream", info.Config.Name, "holds", subject)
		}
	}
	r.must(streams.Err())
}

// addTraffic lists the subjects that were published to, and the keys of the JSON on them.
func (l *nameList) addTraffic(r *rig, traffic *gonats.Subscription) {
	drawn := regexp.MustCompile(`(\.worker|\.id)\.\w+$`) // a worker's name, and a graph's hash
	waiting, _, err := traffic.Pending()
	r.must(err)
	for range waiting {
		m, err := traffic.NextMsg(waitLimit)
		r.must(err)
		subject := drawn.ReplaceAllString(m.Subject, "$1.ID")
		l.add("subject", subject)
		if json.Valid(m.Data) && !strings.HasSuffix(subject, ".INPUT") { // the test wrote those
			l.addJSON(r, subject, m.Data)
		}
	}
}
