//go:build docs

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
)

func shell(t *testing.T, dir, script string) string {
	t.Helper()
	cmd := exec.Command("bash", "-euo", "pipefail", "-c", script)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "ROOT="+need.Root(t))
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Errorf("%s\n%v\n%s", script, err, output[max(0, len(output)-2000):])
	}
	return string(output)
}

var (
	ours = regexp.MustCompile(`^\s*(pulsegraph |for |done|\w+=)`)
	// needsMore matches the commands that need a ward, a device, a plugin or a value of the reader's own.
	needsMore = regexp.MustCompile(`pulsegraph (serve|monitor|demo|status|deploy|load|plugin|ports)|--bed|--plugins|mine\.json|DIR`)
)

// runnable returns the lines of a page's sh blocks that need nothing but files.
func runnable(page string) (script string) {
	for line := range strings.Lines(strings.ReplaceAll(strings.Join(blocks(page, "sh"), ""), "\\\n", " ")) {
		if ours.MatchString(line) && !needsMore.MatchString(line) {
			script += line
		}
	}
	return script
}

// TestDocumentedCommandsRun runs each page's sh blocks in a folder that has the files they speak of.
func TestDocumentedCommandsRun(t *testing.T) {
	data := need.Data(t, "")
	for path, page := range pages(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			shell(t, dir, `mkdir -p shared work/records work/nodes/bp/models && ln -s '`+data+`' shared/data && cd work && cp ../shared/data/mitdb/100.* .
				pulsegraph run copy simulate:snr=10,wander=0.3 | sed 1s/clean/ecg/ > recording.csv
				pulsegraph run copy simulate:kind=ppg,snr=20,duration=90 -o finger.csv
				cp recording.csv finger.csv records`)
			dir = filepath.Join(dir, "work")
			saveScripts(t, page, dir)
			shell(t, dir, runnable(page))
		})
	}
}

// TestInstall does the main job outside the checkout: from a release archive, and after go install
// of the committed module through a git URL.
func TestInstall(t *testing.T) {
	const job = ` run ecg simulate:snr=10,duration=20 -o clean.csv --events events.jsonl && wc -l < clean.csv && grep -c beats events.jsonl`
	output := shell(t, t.TempDir(), `"$ROOT/.ci/release" v0.0.0-test . `+runtime.GOOS+"/"+runtime.GOARCH+` >/dev/null
		tar -xzf pulsegraph_*.tar.gz && pulsegraph_*/pulsegraph --version && pulsegraph_*/pulsegraph`+job)
	if !strings.Contains(output, "version v0.0.0-test") || !strings.Contains(output, "\n5001\n") {
		t.Errorf("from the archive:\n%s", output)
	}
	output = shell(t, t.TempDir(), `! grep -q '^replace' "$ROOT/go.mod"
		git clone -q --bare "$ROOT" repo.git
		export GIT_CONFIG_COUNT=2 GIT_CONFIG_KEY_0="url.file://$PWD/repo.git.insteadOf" GIT_CONFIG_VALUE_0=https://github.com/pulsegraph/pulsegraph
		export GIT_CONFIG_KEY_1=protocol.file.allow GIT_CONFIG_VALUE_1=always GIT_ALLOW_PROTOCOL=file GOPRIVATE=github.com/pulsegraph GOBIN=$PWD/bin
		go install "github.com/pulsegraph/pulsegraph/cmd/pulsegraph@$(git -C repo.git rev-parse HEAD)" && bin/pulsegraph`+job)
	if !strings.Contains(output, "\n5001\n") {
		t.Errorf("after go install:\n%s", output)
	}
}
