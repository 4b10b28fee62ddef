package client_test

import (
	"context"
	"fmt"
	"log"
	"log/slog"
	"os"
	"time"

	"github.com/pulsegraph/pulsegraph/drivers/client"
	"github.com/pulsegraph/pulsegraph/drivers/feed"
	"github.com/pulsegraph/pulsegraph/drivers/nats"
	"github.com/pulsegraph/pulsegraph/drivers/recording"
	"github.com/pulsegraph/pulsegraph/engine/ward"
)

// A sensor sends three seconds to a bed, and a reader takes them from the ward's store. A program
// would connect to a running ward with nats.Connect, where this example starts a store of its own.
func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "ward")
	check(err)
	defer os.RemoveAll(dir)
	server, err := nats.Embedded{Dir: dir, Listen: "none", Logger: slog.Default()}.Start()
	check(err)
	defer server.Close()
	conn, err := server.Connect("main")
	check(err)
	defer conn.Close()
	_, err = conn.Prepare(ctx, nats.Storage{Retention: time.Hour, Bytes: 64 << 20})
	check(err)

	source, err := feed.Open("simulate:kind=ecg,rate=250,duration=3", recording.Options{})
	check(err)
	defer source.Source.Close()
	source.Route("ecg", 0)
	sensor := client.Sensor{Log: conn, Bed: "4"}
	check(sensor.Send(ctx, source))

	samples := 0
	reader := client.Reader{Log: conn, Bed: "4"}
	check(reader.Export(ctx, client.Stretch{Name: "ecg", Input: true}, func(f *ward.Frame) error {
		samples += len(f.Samples)
		return nil
	}))
	fmt.Println(samples, "samples")
	// Output: 750 samples
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
