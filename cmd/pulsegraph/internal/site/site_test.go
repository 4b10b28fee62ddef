package site

import (
	"crypto/x509"
	"encoding/pem"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"

	"github.com/pulsegraph/pulsegraph/drivers/monitor"
)

func TestSiteWithTLSAndToken(t *testing.T) {
	lender := httptest.NewTLSServer(nil) // of a certificate for 127.0.0.1 and example.com, and a client that trusts it
	defer lender.Close()
	pair := lender.TLS.Certificates[0]
	key, err := x509.MarshalPKCS8PrivateKey(pair.PrivateKey)
	if err != nil {
		t.Fatal(err)
	}
	file := filepath.Join(t.TempDir(), "both.pem")
	text := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: pair.Certificate[0]}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...)
	if err := os.WriteFile(file, text, 0o600); err != nil {
		t.Fatal(err)
	}
	s, err := Config{Address: &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)}, Access: monitor.Access{Token: "secret"}, Cert: file, Key: file}.Listen()
	if err != nil {
		t.Fatal(err)
	}
	served := make(chan error)
	go func() {
		served <- s.Serve(t.Context(), nil, http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}), func() bool { return true })
	}()
	t.Cleanup(func() {
		if err := <-served; err != nil {
			t.Error(err)
		}
	})
	for _, c := range []struct {
		path, host, token string
		want              int
	}{
		{"", "", "secret", 200}, {"", "example.com", "secret", 200}, {"metrics", "", "secret", 200}, {"healthz", "", "", 200},
		{"", "", "", 401}, {"metrics", "", "guess", 401}, {"", "other.example", "secret", 403},
	} {
		request, err := http.NewRequest(http.MethodGet, s.URL()+c.path, nil)
		if err != nil {
			t.Fatal(err)
		}
		request.Host = c.host
		request.Header.Set("Authorization", "Bearer "+c.token)
		response, err := lender.Client().Do(request)
		if err != nil {
			t.Fatal(err)
		}
		if response.Body.Close(); response.StatusCode != c.want {
			t.Errorf("%+v: got %d", c, response.StatusCode)
		}
	}
}
