package plot_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/plot"
)

func TestAgreementStatesBiasAndLimits(t *testing.T) {
	path := filepath.Join(t.TempDir(), "agreement.svg")
	f, err := plot.Create(path)
	if err != nil {
		t.Fatal(err)
	}
	low := plot.Pairs{Name: "low", Estimates: []float64{87, 127}, Truths: []float64{100, 120}} // errors of −3 ± 10
	exact := plot.Pairs{Name: "exact", Estimates: []float64{80}, Truths: []float64{80}}
	if err := (&plot.Agreement{Unit: "mmHg", Rows: [][]plot.Pairs{{low, exact}, {exact}}}).Draw(f); err != nil {
		t.Fatal(err)
	}
	svg, err := os.ReadFile(path)
	if text := string(svg); err != nil || !strings.Contains(text, "−3.0 ± 19.6") || strings.Contains(text, "NaN") {
		t.Errorf("got %v and\n%s", err, svg)
	}
}
