//go:build !unix

package main

import "os"

var standardError = os.Stderr
