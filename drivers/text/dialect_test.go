package text_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/drivers/text"
)

func TestAKeyAndValueAboveDecimalCommasIsNotTakenInSilence(t *testing.T) {
	for _, c := range []struct {
		row     func(wave float64) string
		doubted bool
	}{
		{func(wave float64) string { return fmt.Sprintf("%.0f,877", 200*wave-300) }, true},
		{func(wave float64) string { return fmt.Sprintf("%.0f,%.0f", 512+200*wave, 400-90*wave) }, false},
	} {
		rows, path, warnings := "Einheit,µV\n", filepath.Join(t.TempDir(), "ecg.csv"), ""
		for i := range 300 {
			rows += c.row(math.Sin(float64(i)/9)) + "\n"
		}
		if err := os.WriteFile(path, []byte(rows), 0o600); err != nil {
			t.Fatal(err)
		}
		source, err := text.Open(path, recording.Options{Rate: 100, Warn: func(message string) { warnings += message }})
		if err != nil {
			t.Fatal(err)
		}
		if source.Close(); strings.Contains(warnings, "--decimal comma") != c.doubted {
			t.Errorf("rows such as %s: warned %q", c.row(0), warnings)
		}
	}
}
