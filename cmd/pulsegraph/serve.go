package main

import (
	"cmp"
	"context"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/site"
	"github.com/pulsegraph/pulsegraph/drivers/nats"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/pulsegraph/pulsegraph/graphs"
	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"
)

type serveFlags struct {
	graphFlags
	natsFlags
	web      webFlags
	embedded nats.Embedded
	storage  nats.Storage
	storeGiB float64
	maxBeds  int
	logJSON  bool

	server *nats.Server // once it is embedded
}

func serveCommand() *cobra.Command {
	var f serveFlags
	cmd := &cobra.Command{
		Use:   "serve GRAPH",
		Short: "Run a graph for every bed of a ward",
		Long: "Run a graph for every bed that sends samples, and offer the monitor page. With no --nats a NATS\n" +
			"server is embedded. With --nats, any number of these processes share the ward's beds.\n\n" + disclaimer,
		Example: "  pulsegraph serve ward\n  pulsegraph serve chain.lua --data ./store --nats-listen 127.0.0.1:4222\n" +
			"  pulsegraph serve ward --nats nats://a:4222,nats://b:4222,nats://c:4222",
		Args: arguments(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			logger := slog.New(slog.NewTextHandler(os.Stderr, nil))
			if f.logJSON {
				logger = slog.New(slog.NewJSONHandler(os.Stderr, nil))
			}
			slog.SetDefault(logger)
			return f.serve(cmd.Context(), args[0], func(context.Context, ward.Log, string) error { return nil })
		},
	}
	f.graphFlags.add(cmd)
	f.natsFlags.add(cmd)
	f.web.add(cmd)
	flags := cmd.Flags()
	flags.Lookup("nats").Usage = "use the NATS server at `URL`, or several with commas, and embed none; also from PULSEGRAPH_NATS"
	flags.StringVar(&f.embedded.Listen, "nats-listen", "", "embedded server: the `ADDRESS` to listen on (default 127.0.0.1:4222)")
	flags.StringVar(&f.embedded.MQTT, "mqtt-listen", "", "embedded server: also take MQTT on this `ADDRESS`")
	flags.StringVar(&f.embedded.Dir, "data", "", "embedded server: the `DIR` to store in (default pulsegraph/data in the user's configuration folder)")
	flags.StringVar(&f.embedded.Config, "nats-config", "", "embedded server: a NATS configuration `FILE`, with users from pulsegraph grant, TLS or a cluster")
	flags.DurationVar(&f.storage.Retention, "retention", 24*time.Hour, "how long inputs and outputs are kept")
	flags.Float64Var(&f.storeGiB, "store-limit", 8, "`GiB` of inputs and outputs past which the oldest go")
	flags.IntVar(&f.storage.Replicas, "replicas", 0, "copies of the store (default 3 on a cluster, else 1)")
	flags.IntVar(&f.maxBeds, "max-beds", ward.DefaultMaxBeds, "the most beds that are active at one time")
	flags.BoolVar(&f.logJSON, "log-json", false, "write the log as JSON Lines")
	for _, name := range []string{"nats-listen", "mqtt-listen", "data", "nats-config"} {
		cmd.MarkFlagsMutuallyExclusive("nats", name)
	}
	return cmd
}

// serve runs the ward until ctx ends. beside runs next to it once it is set up, and is told the
// monitor's URL.
func (f *serveFlags) serve(ctx context.Context, graph string, beside func(ctx context.Context, log ward.Log, url string) error) error {
	if f.storage.Retention < time.Minute || !(f.storeGiB >= 0.001 && f.storeGiB <= 1e6) || f.maxBeds < 1 || f.storage.Replicas < 0 || f.storage.Replicas > 5 {
		return usagef("--retention must be at least 1m, --store-limit at least 0.001, --max-beds at least 1, and --replicas at most 5")
	}
	registry, stop, err := f.registry(true)
	if err != nil {
		return err
	}
	defer stop()
	deployment, _, err := f.deployment(registry, graph)
	if err != nil {
		return err
	}
	page, err := f.web.listen()
	if err != nil {
		return err
	}
	defer page.Close()
	worker := &ward.Worker{Registry: registry, Library: graphs.Library(), Logger: slog.Default(), MaxBeds: f.maxBeds}
	conn, disconnect, err := f.open(worker)
	if err != nil {
		return err
	}
	defer disconnect()
	f.storage.Bytes = int64(f.storeGiB * (1 << 30))
	if reserved, err := conn.Prepare(ctx, f.storage); err != nil {
		return err
	} else if reserved < f.storage.Bytes {
		slog.Warn("the NATS server has less room than --store-limit, so the ward keeps less", "MiB", reserved>>20)
	}
	meter := site.NewMeter(worker)
	worker.Log = conn
	worker.Meter = meter
	slog.Info("serving", "graph", graph, "ward", f.client.Ward, "monitor", page.URL())

	healthy := func() bool { return worker.Healthy() && (f.server == nil || f.server.Storing()) }
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return worker.Run(ctx, deployment) })
	group.Go(func() error { return page.Serve(ctx, conn, meter.Handler(), healthy) })
	group.Go(func() error { return beside(ctx, conn, page.URL()) })
	defer slog.Info("stopped")
	return group.Wait()
}

// open connects to the ward, starting the embedded server unless the user named another.
func (f *serveFlags) open(worker *ward.Worker) (conn *nats.Conn, disconnect func(), err error) {
	if f.url() != "" && f.embedded == (nats.Embedded{}) {
		f.client.Wait = 10 * time.Second
		conn, err = f.connect()
		if err != nil {
			return nil, nil, err
		}
		return conn, conn.Close, nil
	}
	home, err := os.UserConfigDir()
	if err != nil && f.embedded.Dir == "" {
		return nil, nil, usagef("there is no home folder to store in; pass --data DIR")
	}
	f.embedded.Dir = cmp.Or(f.embedded.Dir, filepath.Join(home, "pulsegraph", "data"))
	f.embedded.Logger = slog.Default()
	server, err := f.embedded.Start()
	if err != nil {
		return nil, nil, err
	}
	conn, err = server.Connect(f.client.Ward)
	if err != nil {
		server.Close()
		return nil, nil, err
	}
	f.server = server
	if server.Alone() {
		worker.Name = "embedded" // the store is locked, so no other process can be this worker
	}
	slog.Info("the embedded NATS server is up", "nats", server.URL(), "data", f.embedded.Dir)
	return conn, func() { conn.Close(); server.Close() }, nil
}
