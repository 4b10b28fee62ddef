package host

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net/netip"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"time"
)

// drainTime is how long output is still read after a plugin has ended, in case a process that it
// started holds the pipes open.
const drainTime = 200 * time.Millisecond

// child is the operating system's side of a plugin. It replaces go-plugin's runner, whose processes
// outlive a host that is killed.
type child struct {
	cmd            *exec.Cmd
	stdout, stderr *lines
	greeting       chan string   // the first line of its standard output, which should be the handshake
	exited         chan struct{} // closed when cmd.ProcessState is set

	mu   sync.Mutex
	kill func() // ends it and all that it started; nil when it is not running
}

func newChild(cmd *exec.Cmd, drain time.Duration, log *slog.Logger) *child {
	c := &child{cmd: cmd, greeting: make(chan string, 1), exited: make(chan struct{})}
	c.stdout, c.stderr = &lines{log: log, first: c.greeting}, &lines{log: log}
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = c.stdout, c.stderr, drain
	return c
}

func (c *child) Start(context.Context) error {
	started := make(chan error)
	go func() {
		// Linux sends the parent's death signal when the starting thread ends, so keep that thread.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		err := c.start()
		if started <- err; err == nil {
			_ = c.cmd.Wait() // ProcessState tells how it ended
			c.end()
		}
		c.stdout.flush()
		c.stderr.flush()
		close(c.greeting)
		close(c.exited)
	}()
	return <-started
}

func (c *child) start() error {
	// Nothing is written to this pipe. It closes when the host dies, which tells the plugin to exit.
	if _, err := c.cmd.StdinPipe(); err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	var err error
	c.kill, err = startTied(c.cmd)
	return err
}

func (c *child) end() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.kill != nil {
		c.kill()
		c.kill = nil
	}
}

// Stdout gives go-plugin the handshake line alone. All other output goes to the log.
func (c *child) Stdout() io.ReadCloser {
	r, w := io.Pipe()
	go func() {
		for line := range c.greeting {
			_, _ = io.WriteString(w, line+"\n") // go-plugin reads to the end
		}
		w.Close()
	}()
	return r
}

// PluginToHost refuses an address that is not on this machine, since patients' signals go there.
func (*child) PluginToHost(network, address string) (string, string, error) {
	if a, err := netip.ParseAddrPort(address); network != "unix" && (err != nil || !a.Addr().IsLoopback()) {
		return "", "", errors.New("the address is neither a Unix socket nor a port of 127.0.0.1")
	}
	return network, address, nil
}

func (*child) HostToPlugin(network, address string) (string, string, error) {
	return network, address, nil
}

func (c *child) ID() string {
	if c.cmd.Process == nil {
		return ""
	}
	return strconv.Itoa(c.cmd.Process.Pid)
}

func (c *child) Kill(context.Context) error    { c.end(); return nil }
func (c *child) Wait(context.Context) error    { <-c.exited; return nil }
func (c *child) Name() string                  { return c.cmd.Path }
func (*child) Stderr() io.ReadCloser           { return io.NopCloser(strings.NewReader("")) }
func (*child) Diagnose(context.Context) string { return "" }
