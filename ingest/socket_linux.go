package ingest

import (
	"net"
	"unsafe"

	"golang.org/x/net/ipv4"
	"golang.org/x/sys/unix"
)

func control(socket *net.UDPConn, f func(descriptor int)) {
	if raw, err := socket.SyscallConn(); err == nil {
		_ = raw.Control(func(descriptor uintptr) { f(int(descriptor)) })
	}
}

// growBuffer returns the size that the system granted. A privileged process may pass net.core.rmem_max.
func growBuffer(socket *net.UDPConn, size int) (granted int) {
	control(socket, func(descriptor int) {
		if unix.SetsockoptInt(descriptor, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, size) != nil {
			_ = unix.SetsockoptInt(descriptor, unix.SOL_SOCKET, unix.SO_RCVBUF, size)
		}
		granted, _ = unix.GetsockoptInt(descriptor, unix.SOL_SOCKET, unix.SO_RCVBUF)
	})
	return granted / 2 // Linux reports double, for its own bookkeeping
}

func droppedByKernel(socket *net.UDPConn) uint64 {
	var info [unix.SK_MEMINFO_VARS]uint32
	control(socket, func(descriptor int) {
		size := uint32(unsafe.Sizeof(info))
		_, _, _ = unix.Syscall6(unix.SYS_GETSOCKOPT, uintptr(descriptor), unix.SOL_SOCKET, unix.SO_MEMINFO,
			uintptr(unsafe.Pointer(&info)), uintptr(unsafe.Pointer(&size)), 0)
	})
	return uint64(info[unix.SK_MEMINFO_DROPS])
}

// onlyJoinedGroups keeps out other groups on the same port, which Linux delivers by default.
func onlyJoinedGroups(socket *net.UDPConn) {
	control(socket, func(descriptor int) {
		_ = unix.SetsockoptInt(descriptor, unix.IPPROTO_IP, unix.IP_MULTICAST_ALL, 0)
		_ = unix.SetsockoptInt(descriptor, unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_ALL, 0)
	})
}

// batchReader uses recvmmsg, which serves both IP versions.
func batchReader(socket *net.UDPConn) func([]ipv4.Message) (int, error) {
	batches := ipv4.NewPacketConn(socket)
	return func(messages []ipv4.Message) (int, error) { return batches.ReadBatch(messages, 0) }
}
