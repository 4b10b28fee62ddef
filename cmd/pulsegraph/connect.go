package main

import (
	"cmp"
	"context"
	"os"
	"time"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/terminal"
	"github.com/pulsegraph/pulsegraph/drivers/nats"
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/pulsegraph/pulsegraph/engine/ward/subject"
	"github.com/spf13/cobra"
)

// natsFlags are the flags of every command that reaches a ward.
type natsFlags struct {
	client nats.Client
	bed    string
}

func (f *natsFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.client.URL, "nats", "", "the NATS server's `URL`, or several with commas; also from PULSEGRAPH_NATS (default nats://127.0.0.1:4222)")
	flags.StringVar(&f.client.Credentials, "nats-creds", "", "a NATS credentials `FILE`")
	flags.StringVar(&f.client.CA, "nats-ca", "", "trust the certificate in `FILE` for TLS to NATS")
	f.client.Ward = "main"
	flags.Var(idFlag{"a ward", &f.client.Ward}, "ward", "the ward")
}

// addBed adds the flag --bed, which must be given.
func (f *natsFlags) addBed(cmd *cobra.Command) {
	cmd.Flags().Var(idFlag{"a bed", &f.bed}, "bed", "the bed")
	cobra.CheckErr(cmd.MarkFlagRequired("bed"))
}

// url returns the server that the user named, if any.
func (f *natsFlags) url() string { return cmp.Or(f.client.URL, os.Getenv("PULSEGRAPH_NATS")) }

func (f *natsFlags) connect() (*nats.Conn, error) {
	c := f.client
	c.URL = cmp.Or(f.url(), "nats://127.0.0.1:4222")
	c.Wait = cmp.Or(c.Wait, 3*time.Second)
	c.Notify = terminal.Note
	return nats.Connect(c)
}

// connected returns a command's body that runs with a connection to the ward.
func (f *natsFlags) connected(body func(cmd *cobra.Command, log ward.Log, args []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		conn, err := f.connect()
		if err != nil {
			return err
		}
		defer conn.Close()
		return body(cmd, conn, args)
	}
}

// tell appends something to the bed's log and says so. A bed that has sent nothing may be about to
// start, or may be a slip of the finger, so that is said too.
func (f *natsFlags) tell(ctx context.Context, log ward.Log, what string, send func() error) error {
	e, err := log.Last(ctx, subject.Input(f.bed, subject.Any))
	if err == nil {
		err = send()
	}
	if err == nil && e.Seq == 0 {
		note("warning: bed %s has sent nothing; is that the right bed? It gets %s when it starts", f.bed, what)
	} else if err == nil {
		note("bed %s has %s", f.bed, what)
	}
	return err
}

// idFlag is a flag whose value becomes part of a subject.
type idFlag struct {
	what string
	id   *string
}

func (f idFlag) Type() string   { return "ID" }
func (f idFlag) String() string { return *f.id }

func (f idFlag) Set(id string) error {
	*f.id = id
	return ward.CheckID(f.what, id)
}
