package main

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/rogpeppe/go-internal/testscript"
)

// TestPluginBuilds runs the scripts that build plugins, with the go command's own caches and proxy.
func TestPluginBuilds(t *testing.T) {
	output, err := exec.Command(need.Program(t, "go"), "env", "-json",
		"GOCACHE", "GOMODCACHE", "GOPATH", "GOPROXY", "GOSUMDB", "GOFLAGS", "GOTOOLCHAIN").Output()
	var settings map[string]string
	if err == nil {
		err = json.Unmarshal(output, &settings)
	}
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"HTTPS_PROXY", "https_proxy", "SSL_CERT_FILE"} {
		settings[name] = os.Getenv(name)
	}
	settings["ROOT"] = need.Root(t)
	settings["PULSEGRAPH_PLUGIN_DEADLINE"] = "2m"
	testscript.Run(t, testscript.Params{
		Dir: "testdata/plugin", RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			for name, value := range settings {
				env.Setenv(name, value)
			}
			return nil
		},
	})
}

func TestThePageShowsTheScaffoldsRule(t *testing.T) {
	read := func(name string) string {
		text, err := os.ReadFile(filepath.Join(need.Root(t), name))
		if err != nil {
			t.Fatal(err)
		}
		return string(text)
	}
	source := strings.ReplaceAll(read("cmd/pulsegraph/internal/scaffold/template/main.go.tmpl"), "{{.Name}}", "myrule")
	if _, rule, _ := strings.Cut(source, "\n)\n\n"); !strings.Contains(read("docs/plugins.md"), "```go\n"+rule+"```") {
		t.Errorf("docs/plugins.md lacks:\n%s", rule)
	}
	if lines := strings.Count(source, "\n"); lines >= 30 {
		t.Errorf("the rule has %d lines, want under 30", lines)
	}
}
