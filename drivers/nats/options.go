package nats

import (
	"cmp"
	"fmt"
	"log/slog"
	"net"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

const (
	defaultListen = "127.0.0.1:4222"
	maxPayload    = 8 << 20         // room for the checkpoints of graphs with long windows
	syncEvery     = 5 * time.Second // the most that a power failure loses
)

// Embedded describes a NATS server to run inside the process.
type Embedded struct {
	Dir    string // where it stores
	Listen string // HOST:PORT; empty leaves it to Config, and else to 127.0.0.1:4222; "none" opens no port
	MQTT   string // HOST:PORT; empty leaves it to Config
	Config string // path of a NATS configuration file, for users, TLS or a cluster; may be empty
	Logger *slog.Logger
}

func (e Embedded) options() (*server.Options, error) {
	o := new(server.Options)
	if e.Config != "" {
		if err := o.ProcessConfigFile(e.Config); err != nil {
			return nil, fmt.Errorf("%s: %w", e.Config, err)
		}
	}
	o.JetStream, o.NoSigs, o.StoreDir = true, true, cmp.Or(o.StoreDir, e.Dir)
	o.ServerName, o.MaxPayload = cmp.Or(o.ServerName, "pulsegraph"), cmp.Or(o.MaxPayload, maxPayload)
	// Left to itself the server sets its limit by the free space at each start, and a ward that was
	// restarted on a fuller disk would have to drop its past. The streams have limits of their own.
	o.JetStreamMaxStore = cmp.Or(max(o.JetStreamMaxStore, 0), 1<<60)
	o.NoSublistCache = true // it holds 1,024 subjects, and a large ward goes through ten times as many by turns
	o.SyncInterval = cmp.Or(o.SyncInterval, syncEvery)
	if e.Listen == "" && o.Port == 0 {
		e.Listen = defaultListen
	}
	var err1, err2 error
	if o.DontListen = e.Listen == "none"; !o.DontListen && e.Listen != "" {
		o.Host, o.Port, err1 = splitAddress(e.Listen)
	}
	if e.MQTT != "" {
		o.MQTT.Host, o.MQTT.Port, err2 = splitAddress(e.MQTT)
	}
	if err := cmp.Or(err1, err2); err != nil {
		return nil, err
	}
	guarded := o.NoAuthUser == "" && (len(o.Users)+len(o.Nkeys) > 0 || o.Username != "" || o.Authorization != "")
	for _, listener := range []struct {
		host    *string
		port    int
		guarded bool
	}{
		{&o.Host, o.Port, guarded},
		{&o.MQTT.Host, o.MQTT.Port, guarded && o.MQTT.NoAuthUser == ""},
		{&o.Websocket.Host, o.Websocket.Port, guarded && o.Websocket.NoAuthUser == ""},
		{&o.LeafNode.Host, o.LeafNode.Port, guarded},
		{&o.Cluster.Host, o.Cluster.Port, o.Cluster.Username != "" || o.Cluster.TLSConfig != nil},
		{&o.Gateway.Host, o.Gateway.Port, o.Gateway.Username != "" || o.Gateway.TLSConfig != nil},
		{&o.HTTPHost, o.HTTPPort + o.HTTPSPort, false},
	} {
		*listener.host = cmp.Or(*listener.host, "127.0.0.1")
		if ip := net.ParseIP(*listener.host); listener.port != 0 && !listener.guarded && *listener.host != "localhost" && !ip.IsLoopback() {
			return nil, fmt.Errorf("%s is beyond loopback, and that needs authentication; make users with pulsegraph grant, and pass the file as --nats-config",
				net.JoinHostPort(*listener.host, strconv.Itoa(max(listener.port, 0))))
		}
	}
	return o, nil
}

// splitAddress parses HOST:PORT as the net package would listen on it.
func splitAddress(address string) (string, int, error) {
	host, text, err := net.SplitHostPort(address)
	port, err2 := strconv.ParseUint(text, 10, 16)
	if err != nil || err2 != nil {
		return "", 0, fmt.Errorf("%q is not an address to listen on; write it as 127.0.0.1:4222", address)
	}
	return cmp.Or(host, "0.0.0.0"), cmp.Or(int(port), server.RANDOM_PORT), nil
}
