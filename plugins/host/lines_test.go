package host

import (
	"bytes"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
)

func TestAFloodOfOutputIsCutShort(t *testing.T) {
	synctest.Test(t, floodWithinOneSecond) // whose clock stands still
}

func floodWithinOneSecond(t *testing.T) {
	var log bytes.Buffer
	l := &lines{log: slog.New(slog.NewTextHandler(&log, nil))}
	fmt.Fprint(l, "split ")
	fmt.Fprint(l, "line\r\n", strings.Repeat("#", 1<<20), strings.Repeat("\nmore", 1000))
	got := log.String()
	if !strings.Contains(got, `msg="split line"`) || strings.Count(got, "#") != longestLine ||
		strings.Count(got, "\n") != linesPerSecond+1 || !strings.Contains(got, "too much") {
		t.Errorf("the log has %d lines, and begins %.200s", strings.Count(got, "\n"), got)
	}
}
