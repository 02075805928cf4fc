package ingest

import (
	"fmt"
	"hash/maphash"
	"net"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/network/natsclient"
	"github.com/sdr-jadce/sdr-jadce/internal/network/protocol"
)

const (
	socketBuffer = 32 << 20
	// leastSocketBuffer is what rides out the scheduler's pauses at tens of megabytes per second.
	leastSocketBuffer = 4 << 20
	largestDatagram   = 1 << 16
	// batchDatagrams is how many are read at once, by all feeds together.
	batchDatagrams = 32

	// Waking up costs more than ten datagrams do. So while denseDatagrams come within densityWindow, a reader lets them
	// gather for gatherPause. An idle Go program rounds that up to a millisecond.
	denseDatagrams, densityWindow = 200, 10 * time.Millisecond
	gatherPause                   = 500 * time.Microsecond
)

var hostSeed = maphash.MakeSeed()

func (s *live) listenForDatagrams(f *feed) error {
	conn, err := listen(f.url)
	if err != nil {
		return fmt.Errorf("%s: %w", f.name, err)
	}
	granted := growBuffer(conn, socketBuffer)
	if granted < leastSocketBuffer {
		s.log.Warn().Int("bytes", granted).
			Msgf("the system grants only a small socket buffer, which loses packets: run sysctl -w net.core.rmem_max=%d", socketBuffer)
	}
	socket, err := newDatagramSocket(conn, max(batchDatagrams/len(s.feeds), 2))
	if err != nil {
		return fmt.Errorf("%s: %w", f.name, err)
	}
	s.sockets = append(s.sockets, socket)
	s.readers.Go(func() { s.readDatagrams(f, socket, granted >= leastSocketBuffer) })
	return nil
}

func listen(address *protocol.Address) (*net.UDPConn, error) {
	local, err := net.ResolveUDPAddr("udp", address.Host)
	if err != nil {
		return nil, err
	} else if !local.IP.IsMulticast() {
		return net.ListenUDP("udp", local)
	}
	var link *net.Interface
	if name := address.Query().Get("interface") + local.Zone; name != "" {
		if link, err = net.InterfaceByName(name); err != nil {
			return nil, fmt.Errorf("interface %q: %w", name, err)
		}
	}
	network := "udp6"
	if local.IP.To4() != nil {
		network = "udp4"
	}
	socket, err := net.ListenMulticastUDP(network, link, local)
	if err == nil {
		onlyJoinedGroups(socket)
	}
	return socket, err
}

// readDatagrams pauses only if the socket has room for what comes meanwhile.
func (s *live) readDatagrams(f *feed, socket *datagramSocket, mayPause bool) {
	var traffic density
	for s.closing.Err() == nil {
		messages, isDrained, err := socket.receive()
		now := time.Now()
		s.offerDatagrams(f, messages, now)
		traffic.add(len(messages), now)
		switch {
		case err != nil || !isDrained:
		case mayPause && traffic.isDense:
			time.Sleep(gatherPause)
		default:
			err = socket.wait()
		}
		if err != nil && s.closing.Err() == nil {
			s.log.Warn().Err(err).Str("feed", f.name).Msg("cannot read the socket")
			_ = natsclient.Pause(s.closing)
		}
	}
}

func (s *live) offerDatagrams(f *feed, messages []protocol.Message, now time.Time) {
	for _, m := range messages {
		m.Arrived, m.Skipped = now, f.skipped
		if s.offer(f, m) {
			f.skipped = 0
		} else {
			f.skipped += int64(len(m.Data))
			s.overflowed.Add(1)
		}
	}
}

// density says whether datagrams came thick and fast in the last window.
type density struct {
	isDense bool
	since   time.Time
	count   int
}

func (d *density) add(count int, now time.Time) {
	d.count += count
	if elapsed := now.Sub(d.since); elapsed >= densityWindow {
		*d = density{isDense: float64(d.count) >= denseDatagrams*elapsed.Seconds()/densityWindow.Seconds(), since: now}
	}
}
