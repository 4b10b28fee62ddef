package text

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine"
)

func ExampleAppendEvent() {
	fmt.Printf("%s", AppendEvent(nil, "alarms", engine.Event{Time: 12.345, Fields: []engine.Field{
		engine.Text("name", "lead \"II\"\n"), engine.Flag("active", true), engine.Number("bpm", math.Inf(1)),
	}}))
	// Output: {"output":"alarms","time":12.345,"name":"lead \"II\"\u000a","active":true,"bpm":null}
}

func TestReadEvents(t *testing.T) {
	events, err := ReadEvents(strings.NewReader("\ufeff" + `{"systolic":120,"time":60,"output":"cuff","ok":true}` + "\r\n\r\n" + `{"time":1.5,"systolic":null}`))
	if err != nil {
		t.Fatal(err)
	}
	var got []byte
	for _, e := range events {
		got = AppendEvent(got, "x", e)
	}
	if want := `{"output":"x","time":1.5,"systolic":null}` + "\n" + `{"output":"x","time":60,"systolic":120,"ok":true}` + "\n"; string(got) != want {
		t.Errorf("got %s", got)
	}
	for line, want := range map[string]string{
		`120,80`:                        "not a JSON object",
		`{"time":"noon"}`:               `no "time"`,
		`{"time":1,"a":[1]}`:            "a list",
		`{"time":1,"time":2}`:           "twice",
		strings.Repeat("x", 1<<17):      "longer than",
		`{"time":1,"systolic":1e99999}`: "systolic",
	} {
		_, err := ReadEvents(strings.NewReader("{\"time\":0}\n" + line))
		if err == nil || !strings.HasPrefix(err.Error(), "line 2") || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40s: got %v, want %q", line, err, want)
		}
	}
}
