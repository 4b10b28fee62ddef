package main

import (
	"compress/gzip"
	"errors"
	"io"
	"log"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	gonats "github.com/nats-io/nats.go"
	"github.com/pulsegraph/pulsegraph/drivers/nats"
	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/rogpeppe/go-internal/testscript"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"pulsegraph": main, "nats-server": natsServer, "nats-pub": natsPublish})
}

// TestScripts runs testdata/script. There, $ROOT is the module's folder, and these commands exist:
//
//	data NAME        sets $DATA to ../shared/data, which must hold NAME
//	status N ARGS…   runs pulsegraph, which must exit with status N
//	lines FILE N     FILE must have N lines
//	address VAR      sets VAR to a free loopback address
//	healthy ADDRESS  waits for /healthz to answer 200
//	program NAME     the program must be installed
//	keep VAR         sets VAR to the last standard output
//	gunzip FILE      writes the file, which must be gzip, unpacked to standard output
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata/script", RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Setenv("ROOT", need.Root(t))
			env.Values["t"] = env.T()
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"data": func(ts *testscript.TestScript, _ bool, args []string) {
				need.Data(ts.Value("t").(testing.TB), args[0])
				ts.Setenv("DATA", filepath.Join(ts.Getenv("ROOT"), "..", "shared", "data"))
			},
			"status": func(ts *testscript.TestScript, _ bool, args []string) {
				if err := ts.Exec("pulsegraph", args[1:]...); err == nil || err.Error() != "exit status "+args[0] {
					ts.Fatalf("got %v, want exit status %s", err, args[0])
				}
			},
			"lines": func(ts *testscript.TestScript, _ bool, args []string) {
				if got := strings.Count(ts.ReadFile(args[0]), "\n"); strconv.Itoa(got) != args[1] {
					ts.Fatalf("%s has %d lines, want %s", args[0], got, args[1])
				}
			},
			"healthy": func(ts *testscript.TestScript, _ bool, args []string) { ts.Check(awaitHealthy(args[0])) },
			"program": func(ts *testscript.TestScript, _ bool, args []string) {
				need.Program(ts.Value("t").(testing.TB), args[0])
			},
			"keep": func(ts *testscript.TestScript, _ bool, args []string) {
				ts.Setenv(args[0], strings.TrimSpace(ts.ReadFile("stdout")))
			},
			"gunzip": func(ts *testscript.TestScript, _ bool, args []string) {
				unpacked, err := gzip.NewReader(strings.NewReader(ts.ReadFile(args[0])))
				ts.Check(err)
				_, err = io.Copy(ts.Stdout(), unpacked)
				ts.Check(err)
			},
			"address": func(ts *testscript.TestScript, _ bool, args []string) {
				ts.Setenv(args[0], freeAddress(t))
			},
		},
	})
}

func freeAddress(t testing.TB) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().String()
}

// natsServer is a NATS server in a process of its own. Its argument is a configuration file.
func natsServer() {
	server, err := nats.Embedded{Config: os.Args[1], Logger: slog.Default()}.Start()
	if err != nil {
		log.Fatal(err)
	}
	defer server.Close()
	select {}
}

// natsPublish is a sensor that knows only plain NATS. Its arguments are a URL, a subject and messages.
func natsPublish() {
	conn, err := gonats.Connect(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	for _, message := range os.Args[3:] {
		err = errors.Join(err, conn.Publish(os.Args[2], []byte(message)))
	}
	if err = errors.Join(err, conn.Flush(), conn.LastError()); err != nil {
		log.Fatal(err)
	}
}

func awaitHealthy(address string) error {
	for began := time.Now(); time.Since(began) < time.Minute; time.Sleep(20 * time.Millisecond) {
		if response, err := http.Get("http://" + address + "/healthz"); err == nil {
			if response.Body.Close(); response.StatusCode == http.StatusOK {
				return nil
			}
		}
	}
	return errors.New("serve did not become healthy")
}
