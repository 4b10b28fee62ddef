package monitor_test

import (
	"fmt"
	"regexp"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/pulsegraph/pulsegraph/drivers/monitor"
	"github.com/pulsegraph/pulsegraph/drivers/sim"
	"github.com/pulsegraph/pulsegraph/engine/ward"
)

const noNumber = `^– –$`

func TestWardInTwoBrowsers(t *testing.T) {
	t.Parallel()
	h := newHarness(t, "")
	h.log = h.connect("") // one that outlives the server
	graph := h.deployment("ward", "")
	stopWorker := h.work(graph)
	address, stopPage := h.offer(h.log, "", monitor.Access{})
	const outage = `WebSocket connection|ERR_CONNECTION_`
	wall := h.browse("http://"+address, 1280, 720, outage)
	wall.shows("main", "No beds yet")
	wall.shows("footer", "not a certified medical device")
	wall.until(`window.tones = [], OscillatorNode.prototype.start = new Proxy(OscillatorNode.prototype.start, {
		apply: (start, tone) => (tones.push(tone.frequency.value), start.call(tone)),
	})`, ".")
	wall.click("#sound")
	wall.shows("#sound", "Sound on")

	h.play(patient{bed: "1", config: sim.Config{BPM: 72, Steady: true}, headStart: 12 * time.Second})
	h.play(patient{bed: "2", headStart: 12 * time.Second, config: sim.Config{
		BPM: 80, Steady: true, Scenario: []sim.Episode{{What: sim.HeartRate, From: 4, Value: 137}},
	}})
	wall.sweeps(tile("1", ` [data-signal="ecg"] canvas`))
	wall.sweeps(tile("1", ` [data-signal="ppg"] canvas`))
	wall.shows(tile("1", " :is(.heart_rate, .pulse_rate) dd"), `^7[123]\n7[123]$`)
	wall.shows(tile("1", " .quality"), `^good\ngood$`)

	phone := h.browse("http://"+address+"/?beds=2", 390, 800, outage)
	phone.shows("h2", `^Bed 2$`)
	phone.shows(".heart_rate dd", `^13[678]$`)
	for _, page := range []*tab{wall, phone} {
		page.shows(tile("2", `[data-sounding="true"] .alarm`), `^!!+(ECG|PPG) rate above 130\+1$`)
	}
	wall.until("tones", `^660`)
	phone.click(".acknowledge")
	wall.shows(tile("2", `[data-sounding="false"] .alarm`), `^✓(ECG|PPG) rate above 130`)

	stopWorker()
	wall.shows("#problem", "No worker")
	wall.shows(tile("1", " .stale"), `^No data for`)
	stopPage()
	h.server.Close()
	wall.shows("#problem", "Connection lost")
	wall.shows(tile("1", " .stale"), "No connection")
	wall.shows(tile("1", " .heart_rate dd"), noNumber)

	h.startStore()
	h.work(graph)
	h.offer(h.log, address, monitor.Access{})
	wall.shows("#problem, .stale", `^$`)
	wall.shows(tile("1", " .heart_rate dd"), `^7[123]$`)
	wall.sweeps(tile("1", " canvas"))
	phone.do(chromedp.Reload())
	phone.shows(tile("2", " .alarm"), `^✓(ECG|PPG) rate above 130`)

	wall.click(tile("2", " h2 a"))
	wall.shows(".lane b", `^ECG raw\nECG\nPPG raw\nPPG$`)
	wall.sweeps(`[data-signal="raw"] canvas`)
	wall.shows(".history li", `ECG rate above 130.*active · acknowledged`)
	wall.shows(".charts figcaption", `^Heart rate\nPulse`)
	wall.shows(".diagram text", `(?m)^cardiac_alarms$`)
	wall.fill("[name=systolic]", "128")
	wall.fill("[name=diastolic]", "84\r")
	wall.shows(".cuff output", "^Saved 128/84")
	e := h.last("in.2.cuff")
	var f ward.Frame
	if h.must(f.Decode(e.Data)); len(f.Events) != 1 || f.Events[0].Number("systolic") != 128 || f.Events[0].Number("diastolic") != 84 {
		t.Errorf("the cuff reading was stored as %s", e.Data)
	}
	wall.shows(".vitals .bp", `^BP estimate1[23]\d/[78]\d± \d+ mmHg$`)
}

func TestOwnGraphWithHostileNames(t *testing.T) {
	t.Parallel()
	const hostile = `<img src=x onerror=alert(1)>`
	asText := regexp.QuoteMeta(hostile)
	h := newHarness(t, "")
	h.work(h.deployment("copy", ""))
	address, _ := h.offer(h.log, "", monitor.Access{Token: "s3cret"})
	page := h.browse("http://"+address+"/?bed=cot", 1280, 720, "401")
	page.fill("[name=token]", "s3cret\r")
	page.shows(".lane b", `^signal raw\nclean$`)

	h.must(ward.Deploy(t.Context(), h.log, h.deployment(hostile, `
		local x = input("ecg")
		input("ppg", { optional = true })
		output("doubled", x:gain{ factor = 2 })
		output("tempo", x:beats():heart_rate())
		output("notes", input("note", { type = "events", optional = true }))
		output("warnings", x:beats():heart_rate():rate_alarm{ source = "`+hostile+`", high = 60, delay = 0 })`)))
	page.shows(".graph small", asText)
	h.play(patient{bed: "cot", config: sim.Config{BPM: 90, Steady: true}, headStart: 12 * time.Second})
	page.shows(".lane b", `^ECG raw\ndoubled$`)
	page.sweeps(`[data-signal="doubled"] canvas`)
	page.shows(".events dd", `^bpm (89|90)`)
	page.shows(".alarm", "(?i)"+asText)
	page.shows(".history li", "(?i)"+asText)
	h.put("in.cot.note", fmt.Sprintf(`{"events":[{%q:1,"said":%[1]q}]}`, hostile))
	page.shows(".events dd", asText+" 1 · said "+asText)
	page.shows(".charts figcaption", "^tempo bpm\nnotes "+asText+"$")

	page.do(chromedp.Navigate("http://" + address + "/?bed=quiet&beds=<b>"))
	page.shows("#problem", "“<b>” in the address")
	index := 0
	h.await("the bed to be live", func() bool {
		h.put("in.quiet.ecg", fmt.Sprintf(`{"rate":100,"index":%d,"unit":%q,"samples":[0,1]}`, index, hostile))
		index += 2
		return page.until(`document.querySelector(".stale").hidden`, `^(true|false)$`) == "true"
	})
	page.shows(".stale", "No data")

	// How soon the mark comes is asked of the page's own code, by a clock that the test sets.
	page.until(`import("./trace.js").then(module => window.Trace = module.Trace), "Trace" in window`, `^true$`)
	page.until(`(frame => {
		const trace = new Trace(frame);
		trace.take(frame);
		return [2.3, 2.5].map(seconds => trace.stale(frame.stored + seconds));
	})({ rate: 100, index: 0, stored: 1000, lag: 0, samples: "AAAAAA==" })`, `^false,true$`)
	page.shows(".scale", asText)
	page.until(`document.querySelectorAll("img").length`, `^1$`) // the logo
}
