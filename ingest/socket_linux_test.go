package ingest

import (
	"bytes"
	"net"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/internal/network/protocol"
)

func TestDatagramsKeepTheirBoundsAndSenders(t *testing.T) {
	conn := kit.Must(net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	address := conn.LocalAddr().(*net.UDPAddr)
	socket := kit.Must(newDatagramSocket(conn, 2))
	defer socket.close()
	defer time.AfterFunc(time.Minute, socket.interrupt).Stop()
	joining, plain := kit.Must(net.DialUDP("udp", nil, address)), kit.Must(net.DialUDP("udp", nil, address))
	defer joining.Close()
	defer plain.Close()
	control(joining, func(descriptor int) {
		if err := unix.SetsockoptInt(descriptor, unix.IPPROTO_UDP, unix.UDP_SEGMENT, 5); err != nil {
			t.Skip(err)
		}
	})
	for _, c := range []struct {
		from *net.UDPConn
		want []string
	}{
		{joining, []string{"first", "other", "end"}},
		{plain, []string{"longer than those before it"}},
		{plain, []string{""}},
		{joining, []string{"whole", "fives"}},
	} {
		var sent bytes.Buffer
		for _, text := range c.want {
			sent.WriteString(text)
		}
		kit.Must(c.from.Write(sent.Bytes()))
		var got []string
		for len(got) == 0 || len(got) < len(c.want) && got[0] == c.want[0] {
			kit.Check(t, socket.wait())
			messages, _, err := socket.receive()
			kit.Check(t, err)
			for _, m := range messages {
				got = append(got, string(m.Data))
			}
			if slices.ContainsFunc(messages, func(m protocol.Message) bool { return m.Port != c.from.LocalAddr().(*net.UDPAddr).Port }) {
				t.Errorf("%+v did not come from %v", messages, c.from.LocalAddr())
			}
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
	go socket.interrupt()
	if socket.wait() == nil {
		t.Error("a wait ended without a datagram or an error")
	}
}
