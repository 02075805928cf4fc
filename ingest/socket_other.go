//go:build !linux

package ingest

import (
	"net"

	"golang.org/x/net/ipv4"
)

// growBuffer returns the largest size that the system accepted.
func growBuffer(socket *net.UDPConn, size int) int {
	for size > 64<<10 && socket.SetReadBuffer(size) != nil {
		size /= 2
	}
	return size
}

func droppedByKernel(*net.UDPConn) uint64 { return 0 }

func onlyJoinedGroups(*net.UDPConn) {}

func batchReader(socket *net.UDPConn) func([]ipv4.Message) (int, error) {
	return func(messages []ipv4.Message) (int, error) {
		var err error
		if messages[0].N, messages[0].Addr, err = socket.ReadFrom(messages[0].Buffers[0]); err != nil {
			return 0, err
		}
		return 1, nil
	}
}
