package monitor

import (
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"time"
)

const cookieLife = 400 * 24 * time.Hour // the longest that browsers allow; a wall screen has no keyboard

// Access says who may reach a handler.
type Access struct {
	// Token is asked of every request, unless it is empty. A program sends it as a bearer token. A
	// person gives it once, in a form or as ?token=, and the browser keeps a cookie.
	Token string

	// Hosts are the names, besides localhost, by which the server may be addressed. *.example.org
	// stands for any one label. Refusing others keeps a foreign site from pointing its own name here.
	// An IP address is always accepted when there is a token, and otherwise only one of loopback.
	Hosts []string
}

// Guard returns next behind the checks.
func (a Access) Guard(next http.Handler) http.Handler {
	digest := func(token string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte("pulsegraph "+token))) }
	secret := digest(a.Token)
	matches := func(given string) bool { return subtle.ConstantTimeCompare([]byte(given), []byte(secret)) == 1 }
	name := "pulsegraph-" + digest(secret)[:8] // servers on different ports of one host share their cookies
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r.Body = http.MaxBytesReader(w, r.Body, requestBytes)
		cookie, err := r.Cookie(name)
		switch {
		case !a.knows(r.Host):
			http.Error(w, "this server does not go by that name; use its address, or start it with --host NAME", http.StatusForbidden)
		case a.Token == "" || r.URL.Path == "/style.css" || r.URL.Path == "/icon.svg": // the form needs these
			next.ServeHTTP(w, r)
		case r.URL.Path == "/" && matches(digest(r.FormValue("token"))):
			http.SetCookie(w, &http.Cookie{
				Name: name, Value: secret, Path: "/", MaxAge: int(cookieLife.Seconds()),
				HttpOnly: true, Secure: r.TLS != nil, SameSite: http.SameSiteLaxMode,
			})
			query := r.URL.Query()
			query.Del("token")
			w.Header().Set("Location", strings.TrimSuffix("./?"+query.Encode(), "?")) // relative, to work under a proxy's prefix
			w.WriteHeader(http.StatusSeeOther)
		case err == nil && matches(cookie.Value), matches(digest(strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer "))):
			next.ServeHTTP(w, r)
		default:
			w.Header().Set("WWW-Authenticate", "Bearer")
			serveFile(w, "/token.html", http.StatusUnauthorized)
		}
	})
}

func (a Access) knows(host string) bool {
	host = strings.TrimSuffix((&url.URL{Host: host}).Hostname(), ".")
	if ip, err := netip.ParseAddr(host); err == nil && (a.Token != "" || ip.IsLoopback()) {
		return true
	}
	_, parent, _ := strings.Cut(host, ".")
	return strings.EqualFold(host, "localhost") || slices.ContainsFunc(a.Hosts, func(known string) bool {
		return strings.EqualFold(known, host) || strings.EqualFold(known, "*."+parent)
	})
}
