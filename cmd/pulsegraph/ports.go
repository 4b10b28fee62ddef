package main

import (
	"fmt"
	"strings"

	"github.com/pulsegraph/pulsegraph/drivers/serial"
	"github.com/spf13/cobra"
)

func portsCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "ports",
		Short:   "List the serial ports",
		Example: "  pulsegraph ports\n  pulsegraph run ppg serial:port=/dev/ttyUSB0,rate=500 -o finger.csv",
		Args:    arguments(0, 0),
		RunE: func(*cobra.Command, []string) error {
			ports, err := serial.Ports()
			if err == nil && len(ports) == 0 {
				note("there is no serial port; is the sensor plugged in?")
			} else if err == nil {
				_, err = fmt.Println(strings.Join(ports, "\n"))
			}
			return err
		},
	}
}
