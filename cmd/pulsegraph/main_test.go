package main

import (
	"net"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/pulsegraph/pulsegraph/engine/nodetest/need"
	"github.com/rogpeppe/go-internal/testscript"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"pulsegraph": main})
}

// TestScripts runs testdata/script. There, $ROOT is the module's folder, and these commands exist:
//
//	data NAME        sets $DATA to ../shared/data, which must hold NAME
//	status N ARGS…   runs pulsegraph, which must exit with status N
//	lines FILE N     FILE must have N lines
//	address VAR      sets VAR to a free loopback address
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
