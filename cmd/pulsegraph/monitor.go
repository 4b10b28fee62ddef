package main

import (
	"github.com/pulsegraph/pulsegraph/engine/ward"
	"github.com/spf13/cobra"
)

func monitorCommand() *cobra.Command {
	var f natsFlags
	var web webFlags
	cmd := &cobra.Command{
		Use:   "monitor",
		Short: "Offer the monitor page for a ward that runs elsewhere",
		Long: "Offer the monitor page, as serve does, from any machine that reaches the ward's NATS server.\n" +
			"It runs no graph. Acknowledging alarms and entering cuff readings need the role station.\n\n" + disclaimer,
		Example: "  pulsegraph monitor --nats nats://desk:PASSWORD@ward.example.org:4222\n" +
			"  " + tokenVariable + "=SECRET pulsegraph monitor --listen :8443 --tls-cert cert.pem --tls-key key.pem",
		Args: arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			page, err := web.listen()
			if err != nil {
				return err
			}
			defer page.Close()
			conn, err := f.connect()
			if err != nil {
				return err
			}
			defer conn.Close()
			note("The monitor is at %s", page.URL())
			return page.Serve(cmd.Context(), conn, nil, func() bool {
				workers, err := ward.Workers(cmd.Context(), conn)
				return err == nil && len(workers) > 0
			})
		},
	}
	f.add(cmd)
	web.add(cmd)
	return cmd
}
