package nats_test

import (
	"context"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"log/slog"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/nats"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// patient returns a context whose deadline replaces the short one of a read.
func patient(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	return ctx
}

// start runs a server with a configuration, and prepares the ward "main" on it.
func start(t *testing.T, config string, storage nats.Storage) (*nats.Server, *nats.Conn, int64) {
	t.Helper()
	dir := t.TempDir()
	path := filepath.Join(dir, "nats.conf")
	must(t, os.WriteFile(path, []byte("debug: false\n"+config), 0o600))
	server, err := nats.Embedded{Dir: dir, Listen: "127.0.0.1:0", Config: path, Logger: slog.New(slog.DiscardHandler)}.Start()
	must(t, err)
	t.Cleanup(server.Close)
	conn, err := server.Connect("main")
	must(t, err)
	t.Cleanup(conn.Close)
	reserved, err := conn.Prepare(t.Context(), storage)
	must(t, err)
	return server, conn, reserved
}

var roomy = nats.Storage{Retention: time.Hour, Bytes: 1 << 30}

func TestGuardsAndReads(t *testing.T) {
	_, log, _ := start(t, "", roomy)
	for i, step := range []struct {
		subject string
		guard   ward.Guard
		want    error
	}{
		{"in.1.a", ward.Guard{Subject: "in.1.a"}, nil},
		{"in.1.a", ward.Guard{Subject: "in.1.a"}, ward.ErrConflict},
		{"in.2.a", ward.Guard{}, nil},
		{"in.1.b", ward.Guard{Subject: "in.1.a", Seq: 2}, ward.ErrConflict},
		{"in.1.b", ward.Guard{Subject: "in.1.a", Seq: 1}, nil},
	} {
		if _, err := log.Append(t.Context(), step.subject, []byte{byte(i)}, step.guard); !errors.Is(err, step.want) {
			t.Errorf("step %d: got %v", i, err)
		}
	}
	last, err1 := log.Last(patient(t), "in.*.a")
	next, err2 := log.Next(patient(t), "in.1.>", 1)
	none, err3 := log.Next(patient(t), "in.1.>", 3)
	must(t, errors.Join(err1, err2, err3))
	if last.Subject != "in.2.a" || next.Seq != 3 || next.Data[0] != 4 || none.Seq != 0 {
		t.Errorf("got %v, %v and %v", last, next, none)
	}
	if _, err := log.Append(t.Context(), "in.1.a", make([]byte, 9<<20), ward.Guard{}); !errors.Is(err, ward.ErrTooLarge) {
		t.Errorf("9 MiB: got %v", err)
	}
}

func TestTheStoreIsBoundedAndFitsTheServer(t *testing.T) {
	_, log, reserved := start(t, "jetstream { max_file_store: 20MB }", roomy)
	for range 40 {
		_, err := log.Append(t.Context(), "in.1.a", make([]byte, 1<<19), ward.Guard{})
		must(t, err)
	}
	oldest, err := log.Next(patient(t), "in.>", 0)
	if must(t, err); reserved != 16<<20 || oldest.Seq != 26 { // 15 of these fit in half of it
		t.Errorf("reserved %d bytes, and kept from entry %d", reserved, oldest.Seq)
	}
}

func TestTLS(t *testing.T) {
	donor := httptest.NewTLSServer(nil) // for its certificate, which names 127.0.0.1
	donor.Close()
	key, err := x509.MarshalPKCS8PrivateKey(donor.TLS.Certificates[0].PrivateKey)
	must(t, err)
	certFile, keyFile := filepath.Join(t.TempDir(), "cert.pem"), filepath.Join(t.TempDir(), "key.pem")
	must(t, os.WriteFile(certFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: donor.Certificate().Raw}), 0o600))
	must(t, os.WriteFile(keyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), 0o600))
	server, _, _ := start(t, fmt.Sprintf("tls { cert_file: %q, key_file: %q }", certFile, keyFile), roomy)

	if _, err := nats.Connect(nats.Client{URL: server.URL(), Ward: "main"}); err == nil || !strings.Contains(err.Error(), "certificate") {
		t.Errorf("with no CA: %v", err)
	}
	conn, err := nats.Connect(nats.Client{URL: server.URL(), Ward: "main", CA: certFile})
	must(t, err)
	defer conn.Close()
	_, err = conn.Append(t.Context(), "in.1.a", nil, ward.Guard{})
	must(t, err)
}

func TestNoListenerGoesBeyondLoopbackUnguarded(t *testing.T) {
	const users = "authorization { users: [{ user: a, password: b }] }\n"
	for _, config := range []string{
		`listen: "0.0.0.0:4999"`,
		users + `no_auth_user: a, listen: "0.0.0.0:4999"`,
		`mqtt { listen: "0.0.0.0:4999" }`,
		`websocket { listen: "0.0.0.0:4999", no_tls: true }`,
		users + `cluster { name: c, listen: "0.0.0.0:4999" }`,
		users + `http: "0.0.0.0:4999"`,
	} {
		path := filepath.Join(t.TempDir(), "nats.conf")
		must(t, os.WriteFile(path, []byte(config), 0o600))
		server, err := nats.Embedded{Dir: t.TempDir(), Config: path, Logger: slog.New(slog.DiscardHandler)}.Start()
		if err == nil {
			server.Close()
		}
		if err == nil || !strings.Contains(err.Error(), "needs authentication") {
			t.Errorf("%s: %v", config, err)
		}
	}
}
