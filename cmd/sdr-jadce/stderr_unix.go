//go:build unix

package main

import (
	"os"
	"syscall"
)

// standardError has a descriptor of its own, since Go ends a process whose write to descriptor 2 finds no reader.
var standardError = func() *os.File {
	descriptor, err := syscall.Dup(syscall.Stderr)
	if err != nil {
		return os.Stderr
	}
	syscall.CloseOnExec(descriptor)
	return os.NewFile(uintptr(descriptor), os.Stderr.Name())
}()
