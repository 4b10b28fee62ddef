package feed

import (
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine"
)

// header is a source that has channels and no samples.
type header struct {
	recording.Source
	info recording.Info
}

func (h *header) Info() *recording.Info { return &h.info }

// choose returns the routes as INPUT=CHANNEL, or the error. An input that ends in ? is optional.
func choose(inputs, channels string, choices ...string) string {
	source := new(header)
	for name := range strings.SplitSeq(channels, ",") {
		source.info.Channels = append(source.info.Channels, recording.Channel{Name: name, Rate: 100})
	}
	var list []engine.Input
	for i, name := range strings.Fields(inputs) {
		name, optional := strings.CutSuffix(name, "?")
		list = append(list, engine.Input{Name: name, Optional: optional, Port: engine.Port(i)})
	}
	f := Feed{Name: "file", Source: source}
	if err := f.Choose(list, choices); err != nil {
		return err.Error()
	}
	var routes []string
	for i, input := range f.Inputs {
		routes = append(routes, input+"="+f.Channel(i).Name)
	}
	return strings.Join(routes, " ")
}

func TestEachChannelGoesToOneInput(t *testing.T) {
	const wrist = "ppg ppg2? ppg3? acc_x? acc_y? acc_z?"
	for _, c := range []struct{ inputs, channels, choices, want string }{
		{wrist, "ECG,PPG1,PPG2,ACCX,ACCY,ACCZ", "", "ppg=PPG1 ppg2=PPG2 acc_x=ACCX acc_y=ACCY acc_z=ACCZ"},
		{wrist, "PPG3,PPG2,PPG1", "", "ppg=PPG1 ppg2=PPG2 ppg3=PPG3"},
		{wrist, "PPG0,PPG1,PPG2", "", "ppg=PPG0 ppg2=PPG2 ppg3=PPG1"},
		{wrist, "ppg_green,ppg_red,az", "", "ppg=ppg_green ppg2=ppg_red acc_z=az"},
		{wrist, "II,PLETH", "", "ppg=PLETH"},
		{wrist, "PPG2,ACCX", "", "ppg=PPG2 acc_x=ACCX"},
		{wrist, "signal", "", "ppg=signal"},
		{wrist, "PPG1,PPG2", "ppg=PPG2", "ppg=PPG2 ppg2=PPG1"},
		{wrist, "PPG1,PPG2", "ppg3=PPG2", "ppg=PPG1 ppg3=PPG2"},
		{wrist, "PPG1,PPG2,ay", "ay PPG2", "ppg=PPG2 ppg2=PPG1 acc_y=ay"},
		{"ppg2? ppg", "PLETH,II", "", "ppg=PLETH"},
		{"ppg? ppg2? ppg3?", "PPG1,PPG2", "", "ppg=PPG1 ppg2=PPG2"},
		{"ecg ecg2?", "MLII,V5", "", "ecg=MLII ecg2=V5"},
		{"ecg ecg2?", "ECG2,ECG1", "", "ecg=ECG1 ecg2=ECG2"},
		{"ecg ppg? ecg2?", "MLII,V5", "MLII V5", "ecg=MLII ecg2=V5"},
		{"ecg? ecg2? abp?", "II,V,ART", "", "ecg=II ecg2=V abp=ART"},
		{"ecg? ecg2? abp?", "II,V,ART", "ecg2=", "ecg=II abp=ART"},
		{"ppg abp", "ppg,ART", "abp=ppg", "ppg=ppg abp=ppg"},
		{"a b", "x,y", "a=x b=x", "a=x b=x"},
		{"ppg ppg2", "PLETH,II", "", "file: no channel plainly fits the input ppg2; pass --channel ppg2=NAME with one of: PLETH, II"},
	} {
		if got := choose(c.inputs, c.channels, strings.Fields(c.choices)...); got != c.want {
			t.Errorf("%s from %s with %q: got %s, want %s", c.inputs, c.channels, c.choices, got, c.want)
		}
	}
}

func TestSpellingsOfAnAxis(t *testing.T) {
	for _, name := range []string{"ACCX", "acc_x", "accel x", "ax", "a_x", "Acc.X", "AccelerometerX", "wrist_acc_x", "x-acceleration", "acc_x_mg"} {
		if !fits("acc_x", name) || fits("acc_y", name) || Kind(name) != "" {
			t.Errorf("%s should fit acc_x alone", name)
		}
	}
	for _, name := range []string{"x", "max", "gyro_x", "acc", "acc_xyz", "max_acc", "accuracy_x"} {
		if fits("acc_x", name) {
			t.Errorf("%s should not fit acc_x", name)
		}
	}
}
