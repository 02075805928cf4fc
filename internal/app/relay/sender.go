package relay

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net"
	"net/url"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/network/natsclient"
	"github.com/sdr-jadce/sdr-jadce/internal/network/protocol"
)

// Sender is a Target on the network.
type Sender interface {
	Target
	io.Closer
}

// SenderOptions are optional.
type SenderOptions struct {
	// PacketBytes bounds the samples in a packet. The default suits Ethernet, or loopback where that is the address.
	PacketBytes int
	// Seamless carries the stream on through restarts of the source, as for a file that is looped.
	Seamless bool
	NATS     []nats.Option
	Log      zerolog.Logger
}

const (
	ethernetPayload = 1440
	loopbackPayload = 32 << 10
	largestPayload  = 65400
)

// Dial takes an rtp://, udp:// or nats:// URL.
func Dial(ctx context.Context, address string, o SenderOptions) (Sender, error) {
	target, err := protocol.ParseAddress(address)
	if err != nil {
		return nil, refusal.Errorf("%s: %w", natsclient.Redact(address), err)
	} else if o.PacketBytes < 0 {
		return nil, refusal.Errorf("packet-bytes %d: must not be negative", o.PacketBytes)
	}
	switch target.Scheme {
	case "nats", "tls":
		conn, err := natsclient.Connect(ctx, target.Server(), o.NATS, o.Log)
		return &natsSender{SenderOptions: o, conn: conn, subject: target.Subject()}, err
	case "rtp", "udp":
		socket, err := dialUDP(target.URL, &o)
		if err != nil {
			return nil, err
		} else if target.Scheme == "rtp" {
			return &rtpSender{SenderOptions: o, datagrams: socket, ssrcs: target.IDs}, nil
		}
		size, err := protocol.UDPHeaderSize(target.Query())
		if err != nil {
			return nil, errors.Join(refusal.Errorf("%s: %w", address, err), socket.Close())
		}
		return &udpSender{SenderOptions: o, datagrams: socket, header: size}, nil
	}
	return nil, refusal.Errorf("%s: send takes an rtp://, udp:// or nats:// address", natsclient.Redact(address))
}

// datagrams is unconnected, so that a receiver which is not there yet causes no error.
type datagrams struct {
	*net.UDPConn
	to *net.UDPAddr
}

func (d datagrams) send(packet []byte) error {
	_, err := d.WriteToUDP(packet, d.to)
	return err
}

func dialUDP(target *url.URL, o *SenderOptions) (d datagrams, err error) {
	if d.to, err = net.ResolveUDPAddr("udp", target.Host); err != nil {
		return d, err
	}
	network, local := "udp6", &net.UDPAddr{}
	if d.to.IP.To4() != nil {
		network = "udp4"
	}
	if d.to.IP.IsLoopback() {
		o.PacketBytes, local.IP = cmp.Or(o.PacketBytes, loopbackPayload), d.to.IP
	}
	if o.PacketBytes = cmp.Or(o.PacketBytes, ethernetPayload); o.PacketBytes > largestPayload {
		return d, refusal.Errorf("packet-bytes %d: a datagram holds at most %d", o.PacketBytes, largestPayload)
	} else if d.UDPConn, err = net.ListenUDP(network, local); err != nil {
		return d, err
	}
	if name := target.Query().Get("interface"); name != "" {
		if err := useInterface(d.UDPConn, network, name); err != nil {
			return d, errors.Join(refusal.Errorf("interface %q: %w", name, err), d.Close())
		}
	}
	return d, nil
}

func useInterface(socket *net.UDPConn, network, name string) error {
	link, err := net.InterfaceByName(name)
	if err != nil {
		return err
	} else if network == "udp4" {
		return ipv4.NewPacketConn(socket).SetMulticastInterface(link)
	}
	return ipv6.NewPacketConn(socket).SetMulticastInterface(link)
}
