// Package usage makes the errors that match recording.ErrUsage.
package usage

import (
	"fmt"

	"github.com/pulsegraph/pulsegraph/drivers/recording"
)

type usageError struct{ error }

func (usageError) Is(target error) bool { return target == recording.ErrUsage }

// Errorf is fmt.Errorf for a request that is wrong whatever the data.
func Errorf(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }
