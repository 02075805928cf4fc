//go:build linux || darwin

package safefile

import "golang.org/x/sys/unix"

const sealAttribute = "user.sdr-jadce.seal"

func writeSeal(path, mark string) error { return unix.Setxattr(path, sealAttribute, []byte(mark), 0) }

func readSeal(path string) string {
	mark := make([]byte, 64)
	size, err := unix.Getxattr(path, sealAttribute, mark)
	if err != nil {
		return ""
	}
	return string(mark[:size])
}
