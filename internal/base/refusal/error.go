// Package refusal says what the product refuses: sizes past its limits, and the errors that a flag or a config would
// mend, for which the command exits with 2.
package refusal

import (
	"errors"
	"fmt"
)

// Error is bad usage or configuration.
type Error struct{ Err error }

func (e Error) Error() string { return e.Err.Error() }

func (e Error) Unwrap() error { return e.Err }

// Errorf makes an Error.
func Errorf(format string, args ...any) error { return Error{fmt.Errorf(format, args...)} }

// Mark makes err an Error, unless it is nil.
func Mark(err error) error {
	if err == nil {
		return nil
	}
	return Error{err}
}

// Is reports whether err holds an Error.
func Is(err error) bool { return errors.As(err, new(Error)) }
