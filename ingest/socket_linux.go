package ingest

import (
	"cmp"
	"encoding/binary"
	"errors"
	"hash/maphash"
	"net"
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/sdr-jadce/sdr-jadce/internal/network/protocol"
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

// onlyJoinedGroups keeps out other groups on the same port, which Linux delivers by default.
func onlyJoinedGroups(socket *net.UDPConn) {
	control(socket, func(descriptor int) {
		_ = unix.SetsockoptInt(descriptor, unix.IPPROTO_IP, unix.IP_MULTICAST_ALL, 0)
		_ = unix.SetsockoptInt(descriptor, unix.IPPROTO_IPV6, unix.IPV6_MULTICAST_ALL, 0)
	})
}

// datagramSocket reads many datagrams with one system call. It keeps the socket out of Go's poller, which would wake a
// thread for each of them even while the reader pauses. The poller watches a bell, which rings only when asked to.
type datagramSocket struct {
	descriptor int
	bell       *os.File // an epoll instance
	ringing    syscall.RawConn

	headers  []messageHeader
	slots    []slot
	messages []protocol.Message
}

// messageHeader is recvmmsg's struct mmsghdr.
type messageHeader struct {
	unix.Msghdr
	size uint32
}

// slot takes a datagram, or several of one sender and size that the kernel has joined.
type slot struct {
	vector unix.Iovec
	sender [unix.SizeofSockaddrInet6]byte
	joined struct {
		unix.Cmsghdr
		sizeOfEach int32
	}
	data [largestDatagram]byte
}

// newDatagramSocket takes over a socket, even if it fails.
func newDatagramSocket(socket *net.UDPConn, batch int) (s *datagramSocket, err error) {
	defer socket.Close()
	s = &datagramSocket{headers: make([]messageHeader, batch), slots: make([]slot, batch)}
	control(socket, func(descriptor int) { s.descriptor, err = unix.FcntlInt(uintptr(descriptor), unix.F_DUPFD_CLOEXEC, 0) })
	if err != nil {
		return nil, err
	}
	_ = unix.SetsockoptInt(s.descriptor, unix.IPPROTO_UDP, unix.UDP_GRO, 1) // without it, datagrams come singly
	if err := s.makeBell(); err != nil {
		s.interrupt()
		s.close()
		return nil, err
	}
	for i := range s.slots {
		slot, header := &s.slots[i], &s.headers[i]
		slot.vector.Base = &slot.data[0]
		slot.vector.SetLen(len(slot.data))
		header.Iov, header.Iovlen = &slot.vector, 1
		header.Name, header.Control = &slot.sender[0], (*byte)(unsafe.Pointer(&slot.joined))
		s.vacate(i)
	}
	return s, nil
}

func (s *datagramSocket) makeBell() error {
	bell, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return err
	}
	err = errors.Join(unix.SetNonblock(bell, true), unix.EpollCtl(bell, unix.EPOLL_CTL_ADD, s.descriptor, &unix.EpollEvent{}))
	s.bell = os.NewFile(uintptr(bell), "epoll")
	if err == nil {
		s.ringing, err = s.bell.SyscallConn()
	}
	return err
}

// vacate restores the sizes that the kernel overwrites.
func (s *datagramSocket) vacate(i int) {
	s.headers[i].Namelen = unix.SizeofSockaddrInet6
	s.headers[i].SetControllen(int(unsafe.Sizeof(s.slots[i].joined)))
	s.slots[i].joined.sizeOfEach = 0
}

// receive returns the datagrams that are there, valid until the next call, and whether they were all.
func (s *datagramSocket) receive() (messages []protocol.Message, isDrained bool, err error) {
	count, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, uintptr(s.descriptor),
		uintptr(unsafe.Pointer(&s.headers[0])), uintptr(len(s.headers)), unix.MSG_DONTWAIT, 0, 0)
	if errno == unix.EAGAIN {
		return nil, true, nil
	} else if errno != 0 {
		return nil, true, errno
	}
	s.messages = s.messages[:0]
	for i := range int(count) {
		slot := &s.slots[i]
		host, port := slot.hostAndPort()
		data := slot.data[:s.headers[i].size]
		each := cmp.Or(int(slot.joined.sizeOfEach), len(data))
		for ; len(data) > each; data = data[each:] {
			s.messages = append(s.messages, protocol.Message{Data: data[:each], Host: host, Port: port})
		}
		s.messages = append(s.messages, protocol.Message{Data: data, Host: host, Port: port})
		s.vacate(i)
	}
	return s.messages, int(count) < len(s.headers), nil
}

// hostAndPort reads a struct sockaddr_in or sockaddr_in6.
func (s *slot) hostAndPort() (host uint64, port int) {
	address := s.sender[4:8]
	if binary.NativeEndian.Uint16(s.sender[:]) == unix.AF_INET6 {
		address = s.sender[8:24]
	}
	return maphash.Bytes(hostSeed, address), int(binary.BigEndian.Uint16(s.sender[2:]))
}

// wait returns once there is a datagram, or after interrupt.
func (s *datagramSocket) wait() error {
	var err error
	isAsked := false
	closed := s.ringing.Read(func(bell uintptr) (isDone bool) {
		events := [1]unix.EpollEvent{{Events: unix.EPOLLIN | unix.EPOLLONESHOT}}
		if !isAsked {
			isAsked = true
			err = unix.EpollCtl(int(bell), unix.EPOLL_CTL_MOD, s.descriptor, &events[0])
			return err != nil
		}
		_, _ = unix.EpollWait(int(bell), events[:], 0) // taking the event silences the bell
		return true
	})
	return cmp.Or(closed, err)
}

// interrupt may be called from any goroutine.
func (s *datagramSocket) interrupt() { _ = s.bell.Close() }

func (s *datagramSocket) close() { _ = unix.Close(s.descriptor) }

func (s *datagramSocket) droppedByKernel() uint64 {
	var info [unix.SK_MEMINFO_VARS]uint32
	size := uint32(unsafe.Sizeof(info))
	_, _, _ = unix.Syscall6(unix.SYS_GETSOCKOPT, uintptr(s.descriptor), unix.SOL_SOCKET, unix.SO_MEMINFO,
		uintptr(unsafe.Pointer(&info)), uintptr(unsafe.Pointer(&size)), 0)
	return uint64(info[unix.SK_MEMINFO_DROPS])
}
