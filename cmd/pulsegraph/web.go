package main

import (
	"cmp"
	"fmt"
	"net"
	"os"
	"strings"

	"github.com/pulsegraph/pulsegraph/cmd/pulsegraph/internal/site"
	"github.com/spf13/cobra"
)

const tokenVariable = "PULSEGRAPH_TOKEN"

// webFlags are the flags of every command that offers the monitor page.
type webFlags struct {
	address string
	config  site.Config
	ward    fmt.Stringer // the value of --ward; nil in a command without it
}

// add follows natsFlags.add, where a command has both.
func (f *webFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.address, "listen", "", "the HTTP `ADDRESS` (default "+site.DefaultAddress+", or a free port if that is taken)")
	flags.StringVar(&f.config.Access.Token, "token", "", "ask browsers for this `SECRET`, as any address beyond loopback must; also from "+tokenVariable)
	flags.StringVar(&f.config.Cert, "tls-cert", "", "serve HTTPS with the certificate in this PEM `FILE`")
	flags.StringVar(&f.config.Key, "tls-key", "", "the PEM `FILE` with that certificate's key")
	flags.StringSliceVar(&f.config.Access.Hosts, "host", nil, "a `NAME` that browsers use for this server, besides its own and its certificate's")
	cmd.MarkFlagsRequiredTogether("tls-cert", "tls-key")
	if ward := flags.Lookup("ward"); ward != nil {
		f.ward = ward.Value
	}
}

func (f *webFlags) listen() (*site.Site, error) {
	c := f.config
	c.Access.Token = cmp.Or(strings.TrimSpace(c.Access.Token), strings.TrimSpace(os.Getenv(tokenVariable)))
	if f.ward != nil {
		c.Ward = f.ward.String()
	}
	if f.address == "" {
		return c.Listen()
	}
	address, err := net.ResolveTCPAddr("tcp", f.address)
	if err != nil {
		return nil, usagef("--listen: %v; write it as %s", err, site.DefaultAddress)
	}
	if !address.IP.IsLoopback() && c.Access.Token == "" {
		return nil, usagef("--listen %s is beyond loopback, and that needs a token; set %s, or pass --token", f.address, tokenVariable)
	}
	host, _, _ := net.SplitHostPort(f.address)
	c.Access.Hosts = append(c.Access.Hosts, host)
	c.Address = address
	return c.Listen()
}
