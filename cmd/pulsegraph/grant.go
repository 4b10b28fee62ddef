package main

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/pulsegraph/pulsegraph/drivers/files"
	"github.com/pulsegraph/pulsegraph/drivers/nats"
	"github.com/spf13/cobra"
)

func grantCommand() *cobra.Command {
	g := nats.Grant{Ward: "main"}
	var path string
	cmd := &cobra.Command{
		Use:   "grant NAME --role ROLE",
		Short: "Make NATS credentials for a sensor, a monitor, a station or an operator",
		Long: "Add a user to an access file, and print its password, which is stored only as a hash. Pass the file\n" +
			"to serve as --nats-config, or include it in a NATS server's configuration, and restart that.\n\n" +
			"  sensor    sends the samples of one bed\n  monitor   reads\n" +
			"  station   reads, acknowledges alarms and sends cuff readings\n  operator  does everything in the ward",
		Example: "  pulsegraph grant clip4 --role sensor --bed 4\n  pulsegraph serve ward --nats-config users.conf",
		Args:    arguments(1, 1),
		RunE: func(_ *cobra.Command, args []string) error {
			g.Name = args[0]
			text, err := os.ReadFile(path)
			if err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
			did := "added"
			if bytes.Contains(text, fmt.Appendf(nil, `"user": %q`, g.Name)) {
				did = "replaced the password and role of"
			}
			text, password, err := g.AddTo(text)
			if err != nil {
				return fmt.Errorf("%s: %w", path, err)
			}
			file, err := files.CreateRaw(path)
			if err != nil {
				return err
			}
			defer file.Abort()
			if _, err := file.Write(text); err != nil {
				return err
			}
			if err := file.Commit(); err != nil {
				return err
			}
			note("%s: %s %s; it connects with --nats nats://%s:PASSWORD@HOST:4222, and its password is:", path, did, g.Name, g.Name)
			_, err = fmt.Println(password)
			return err
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&g.Role, "role", "", "`ROLE`: sensor, monitor, station or operator")
	flags.Var(idFlag{"a bed", &g.Bed}, "bed", "a sensor's bed")
	flags.Var(idFlag{"a ward", &g.Ward}, "ward", "the ward")
	flags.StringVar(&path, "file", "users.conf", "the access `FILE`")
	cobra.CheckErr(cmd.MarkFlagRequired("role"))
	return cmd
}
