//go:build unix

package host_test

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine"
	"github.com/pulsegraph/pulsegraph/nodes"
	"github.com/pulsegraph/pulsegraph/plugins/host"
)

func TestAProgramThatDoesNotStartIsNamed(t *testing.T) {
	t.Parallel()
	for want, source := range map[string]string{
		"exited at start (exit status 7)": "#!/bin/sh\nexit 7",
		"did not answer within 5s":        "#!/bin/sh\nsleep 3600",
		"protocol version 2":              "#!/bin/sh\necho \"1|2|unix|$PLUGIN_UNIX_SOCKET_DIR/s|grpc\"; sleep 3600",
		`printed "hello"`:                 "#!/bin/sh\necho hello; sleep 3600",
		"neither a Unix socket":           "#!/bin/sh\necho '1|1|tcp|nonsense|grpc'; sleep 3600",
		"did not describe itself":         "#!/bin/sh\necho \"1|1|unix|$PLUGIN_UNIX_SOCKET_DIR/s|grpc\"; sleep 3600",
		"interpreter":                     "#!/no/such/interpreter",
		"cannot be run":                   "just a text",
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			f := newFolder(t)
			f.write("dud", source, 0o700)
			// An error that waited for the limit would say so, and not name its own cause.
			options := patient
			if strings.HasPrefix(want, "did not answer") {
				options = host.Options{}
			}
			_, err := host.Open([]string{f.path("dud")}, options)
			wantText(t, err, "plugin dud: ", want)
		})
	}
}

func TestAPluginKilledAtItsFirstStartIsStartedAgain(t *testing.T) {
	t.Parallel()
	f := newFolder(t)
	f.write("unlucky", "#!/bin/sh\nrm .kill 2>/dev/null && kill -9 $$\nexec "+newFolder(t, "moody").path("moody"), 0o700)
	f.set(".kill")
	must(t, rule(t, f.registry(new(engine.Registry), host.Options{}), "moody")())
	wantText(t, f.logged(), "it ended at start (signal: killed)")
}

func TestOtherFilesAreSkippedWithAWarning(t *testing.T) {
	t.Parallel()
	f := newFolder(t, "moody")
	f.write("notes.txt", "", 0o600)
	f.write("tool", "#!/bin/sh\necho no such option >&2; exit 2", 0o700)
	if plugins := f.open(host.Options{}).Plugins(); len(plugins) != 1 || plugins[0].Name != "moody" {
		t.Errorf("got the plugins %v, want moody alone", plugins)
	}
	wantText(t, f.logged(), "level=WARN", "notes.txt", "skipped "+f.path("tool"), `msg="no such option" plugin=tool`)
}

func TestOnlyNamedFoldersAreSearched(t *testing.T) {
	f := newFolder(t, "moody")
	t.Chdir(f.dir)
	t.Setenv("HOME", f.dir)
	t.Setenv("XDG_CONFIG_HOME", "")
	for want, paths := range [][]string{{"", host.UserDir()}, {".", f.dir, "moody"}} {
		h, err := host.Open(paths, patient)
		must(t, err)
		if got := len(h.Plugins()); got != want {
			t.Errorf("%q: got %d plugins, want %d", paths, got, want)
		}
		h.Close()
	}
	_, err := host.Open([]string{"missing"}, host.Options{})
	wantText(t, err, "missing does not exist")
	if t.Setenv("HOME", "."); host.UserDir() != "" {
		t.Errorf("a relative home gave the folder %s", host.UserDir())
	}
}

func TestAClashIsRefused(t *testing.T) {
	t.Parallel()
	wantText(t, newFolder(t, "mirror").open(host.Options{}).Register(nodes.Registry()), "plugin mirror", "clashes with the built-in")

	a, b := newFolder(t, "moody"), newFolder(t)
	b.write("copy", "#!/bin/sh\nexec "+a.path("moody"), 0o700)
	h, err := host.Open([]string{a.dir, b.dir}, patient)
	must(t, err)
	defer h.Close()
	wantText(t, h.Register(new(engine.Registry)), "plugin copy", "clashes with the one in "+a.path("moody"))
}

func TestTheEnvironmentIsWithheld(t *testing.T) {
	t.Setenv("WARD_PASSWORD", "swordfish")
	t.Setenv("TZ", "UTC")
	f := newFolder(t, "moody")
	f.set(".print")
	must(t, rule(t, f.registry(new(engine.Registry), host.Options{}), "moody")())
	eventually(t, "the plugin's line was logged", func() bool { return strings.Contains(f.logged(), "plugin=moody") })
	if log := f.logged(); strings.Contains(log, "swordfish") || !strings.Contains(log, "TZ=UTC") {
		t.Errorf("the plugin saw %s", log)
	}
}

func TestAPinnedPluginRunsOnlyUnchanged(t *testing.T) {
	t.Parallel()
	f := newFolder(t)
	source := "#!/bin/sh\nexec " + newFolder(t, "moody").path("moody")
	f.write("pinned", source, 0o700)
	f.write("pinned.sha256", fmt.Sprintf("%x  pinned\n", sha256.Sum256([]byte(source))), 0o600)
	call := rule(t, f.registry(new(engine.Registry), host.Options{}), "moody")
	f.set(".crash-once")
	must(t, call())

	f.write("pinned", source+" # changed", 0o700)
	f.set(".crash-once")
	wantText(t, call(), "plugin pinned", "is not the one pinned")
	_, err := host.Open([]string{f.path("pinned")}, host.Options{})
	wantText(t, err, "is not the one pinned")
	if n := len(f.pids()); n != 2 {
		t.Errorf("%d processes were started, want the 2 from before the change", n)
	}
}

// running reports whether a process exists and, where that can be seen, is no zombie.
func running(pid int) bool {
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	return syscall.Kill(pid, 0) == nil && !bytes.Contains(stat, []byte(") Z "))
}

func TestNoPluginOutlivesAKilledHost(t *testing.T) {
	t.Parallel()
	for name, prepare := range map[string]func(t *testing.T) *folder{
		"frozen": func(t *testing.T) *folder { return newFolder(t, "moody") },
		"python": func(t *testing.T) *folder { return python(t, "serve(SPECS)") },
		"behind a shell": func(t *testing.T) *folder {
			f := newFolder(t)
			f.write("wrapper", "#!/bin/sh\n"+newFolder(t, "moody").path("moody")+"\nexit", 0o700)
			return f
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f := prepare(t)
			cmd := exec.Command(filepath.Join(newFolder(t, ".host").dir, ".host"), f.dir)
			stdout, err := cmd.StdoutPipe()
			must(t, err)
			must(t, cmd.Start())
			defer func() { _, _ = cmd.Process.Kill(), cmd.Wait() }()
			_, err = bufio.NewReader(stdout).ReadString('\n')
			must(t, err)
			pid := f.pids()[0]
			if !running(pid) {
				t.Fatal("the plugin ended before its host")
			}
			if name == "frozen" && runtime.GOOS == "linux" {
				must(t, syscall.Kill(pid, syscall.SIGSTOP))
			}
			must(t, cmd.Process.Kill())
			eventually(t, "the plugin ended", func() bool { return !running(pid) })
		})
	}
}
