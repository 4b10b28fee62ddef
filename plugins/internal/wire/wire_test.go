package wire_test

import (
	"bytes"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/plugins/internal/pb"
	"github.com/pulsegraph/pulsegraph/plugins/internal/wire"
)

func TestFloatsAreLittleEndianAtAnyAlignment(t *testing.T) {
	x, packed := []float64{1, -2}, []byte{0, 0, 0, 0, 0, 0, 0xf0, 0x3f, 0, 0, 0, 0, 0, 0, 0, 0xc0}
	if got := wire.Pack(x); !bytes.Equal(got, packed) {
		t.Errorf("Pack gave % x", got)
	}
	for shift := range wire.FloatSize {
		if got, err := wire.Unpack(append(make([]byte, shift), packed...)[shift:]); err != nil || !slices.Equal(got, x) {
			t.Errorf("shifted by %d, Unpack gave %v, %v", shift, got, err)
		}
	}
}

func TestAFrameSurvivesTheCodec(t *testing.T) {
	band := engine.Band{Values: []float64{1, 2}, Low: 3, High: 4, Label: engine.LabelNoise, Sigma: 5}
	want := engine.Frame{
		Index: -7, Samples: slices.Repeat([]float64{0.1, math.NaN()}, 3000), Through: math.Inf(-1), Status: engine.Silent,
		Windows: []engine.Bands{{
			Span:      engine.Span{Index: 1, Length: 9, Before: 3, After: 4, Fade: 2},
			Transform: "dwt", Wavelet: "db2", Mode: "symmetric", Rate: 250, Details: []engine.Band{band, {}}, Approximation: band,
		}},
	}
	want.Emit(1.5, engine.Number("bpm", math.NaN()), engine.Flag("on", true), engine.Flag("off", false), engine.Text("name", ""))
	data, err := wire.Codec{}.Marshal(wire.EncodeFrame(&want))
	if err != nil {
		t.Fatal(err)
	}
	var m pb.Frame
	if err := (wire.Codec{}).Unmarshal(data, &m); err != nil {
		t.Fatal(err)
	}
	got, err := wire.DecodeFrame(&m)
	if diff := cmp.Diff(want, got, cmpopts.EquateNaNs(), cmpopts.EquateEmpty(), cmpopts.IgnoreUnexported(want)); err != nil || diff != "" {
		t.Errorf("%v\n%s", err, diff)
	}
}

func TestAFormatSurvives(t *testing.T) {
	for _, want := range []engine.Format{{}, {Rate: 360, Unit: "µV", First: 3, Start: 0.5, Anchor: time.Unix(1e9, 7).UTC()}} {
		if got := wire.DecodeFormat(wire.EncodeFormat(want)); got != want {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}
