package monitor_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/coder/websocket"
	"github.com/pulsegraph/pulsegraph/drivers/monitor"
)

func get(access monitor.Access, url string, header http.Header) *httptest.ResponseRecorder {
	m := monitor.New(nil, "") // files need no log
	defer m.Close()
	request, response := httptest.NewRequest(http.MethodGet, url, nil), httptest.NewRecorder()
	request.Header = header
	access.Guard(m).ServeHTTP(response, request)
	return response
}

func TestGuard(t *testing.T) {
	open, closed := monitor.Access{}, monitor.Access{Token: "s3cret", Hosts: []string{"desk.example", "*.ward.example"}}
	bearer := func(token string) http.Header { return http.Header{"Authorization": {"Bearer " + token}} }
	for _, c := range []struct {
		access monitor.Access
		url    string
		header http.Header
		want   int
	}{
		{open, "http://127.0.0.1:8080/", nil, 200},
		{open, "http://[::1]:8080/main.js", nil, 200},
		{open, "http://LOCALHOST/", nil, 200},
		{open, "http://localhost/../monitor.go", nil, 404},
		{open, "http://other.example/", nil, 403},
		{open, "http://localhost.other.example/", nil, 403},
		{open, "http://192.0.2.1/", nil, 403},
		{closed, "http://localhost/", nil, 401},
		{closed, "http://localhost/live", nil, 401},
		{closed, "http://localhost/?token=", nil, 401},
		{closed, "http://localhost/?token=guess", nil, 401},
		{closed, "http://localhost/", bearer("guess"), 401},
		{closed, "http://localhost/style.css", nil, 200},
		{closed, "http://192.0.2.1/", bearer("s3cret"), 200},
		{closed, "http://desk.example:8443/", bearer("s3cret"), 200},
		{closed, "http://a.ward.example/", bearer("s3cret"), 200},
		{closed, "http://a.b.ward.example/", bearer("s3cret"), 403},
		{closed, "http://other.example/", bearer("s3cret"), 403},
	} {
		if got := get(c.access, c.url, c.header).Code; got != c.want {
			t.Errorf("%s with token %q and %v: got %d, want %d", c.url, c.access.Token, c.header, got, c.want)
		}
	}
}

func TestTokenInTheURLBecomesACookie(t *testing.T) {
	access := monitor.Access{Token: "s3cret"}
	response := get(access, "https://localhost/?beds=1&token=s3cret", nil).Result()
	cookie := response.Cookies()[0]
	if to := response.Header.Get("Location"); to != "./?beds=1" || !cookie.HttpOnly || !cookie.Secure || strings.Contains(cookie.String(), "s3cret") {
		t.Errorf("sent to %q with %s", to, cookie)
	}
	header := http.Header{"Cookie": {cookie.Name + "=" + cookie.Value}}
	page := get(access, "https://localhost/", header)
	if policy := page.Header().Get("Content-Security-Policy"); page.Code != 200 || !strings.HasPrefix(policy, "default-src 'none'") {
		t.Errorf("got %d with the policy %q", page.Code, policy)
	}
	if got := get(monitor.Access{Token: "changed"}, "https://localhost/", header).Code; got != 401 {
		t.Errorf("the cookie of an earlier token got %d", got)
	}
}

func TestForeignOriginIsRefused(t *testing.T) {
	m := monitor.New(nil, "")
	defer m.Close()
	server := httptest.NewServer(m)
	defer server.Close()
	for _, origin := range []string{"https://other.example", "http://127.0.0.1:1", "null"} {
		_, response, err := websocket.Dial(t.Context(), server.URL+"/live", &websocket.DialOptions{HTTPHeader: http.Header{"Origin": {origin}}})
		if err == nil || response.StatusCode != http.StatusForbidden {
			t.Errorf("%s: got %v", origin, err)
		}
	}
}
