// Package client is a ward from outside: a [Sensor] sends a bed its samples, a [Reader] reads what
// the bed puts out, and a [Recorder] writes that to a file. They are what the commands publish, tap
// and export run, over any ward.Log, such as a connection from drivers/nats.
package client

import "fmt"

func notef(note func(string), format string, args ...any) {
	if note != nil {
		note(fmt.Sprintf(format, args...))
	}
}
