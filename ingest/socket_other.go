//go:build !linux

package ingest

import (
	"hash/maphash"
	"net"

	"github.com/sdr-jadce/sdr-jadce/internal/network/protocol"
)

// growBuffer returns the largest size that the system accepted.
func growBuffer(socket *net.UDPConn, size int) int {
	for size > 64<<10 && socket.SetReadBuffer(size) != nil {
		size /= 2
	}
	return size
}

func onlyJoinedGroups(*net.UDPConn) {}

// datagramSocket reads one datagram at a time. Its receive waits for that, and so never finds the socket drained.
type datagramSocket struct {
	socket   *net.UDPConn
	data     [largestDatagram]byte
	messages [1]protocol.Message
}

func newDatagramSocket(socket *net.UDPConn, _ int) (*datagramSocket, error) {
	return &datagramSocket{socket: socket}, nil
}

func (s *datagramSocket) receive() (messages []protocol.Message, isDrained bool, err error) {
	size, from, err := s.socket.ReadFromUDPAddrPort(s.data[:])
	if err != nil {
		return nil, false, err
	}
	s.messages[0] = protocol.Message{Data: s.data[:size], Host: maphash.Comparable(hostSeed, from.Addr()), Port: int(from.Port())}
	return s.messages[:], false, nil
}

func (s *datagramSocket) wait() error { return nil }

func (s *datagramSocket) interrupt() { _ = s.socket.Close() }

func (s *datagramSocket) close() {}

func (s *datagramSocket) droppedByKernel() uint64 { return 0 }
