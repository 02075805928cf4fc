package ingest_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/go-zeromq/zmq4"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

const packets, perPacket = 300, 20

var le, be = binary.LittleEndian, binary.BigEndian

// stamped is a packet's samples, each of which holds its own instant and antenna.
func stamped(format string, packet int, lanes ...int) []byte {
	var values []complex64
	for i := range perPacket {
		for _, m := range lanes {
			values = append(values, complex(float32(packet*perPacket+i)/32768, float32(m)/32768))
		}
	}
	return []byte(encoded(format, values))
}

// testFeed is two antennas. send puts out one packet's instants, of all lanes.
type testFeed struct {
	inputs  []string
	options ingest.Options
	send    func(packet int)
	junk    func()
	// isBlind says that the feed cannot show loss or order.
	isBlind bool
}

func datagrams(t *testing.T, host string) (address string, send func([]byte)) {
	address = net.JoinHostPort(host, strconv.Itoa(kit.FreePort("udp")))
	socket, err := net.Dial("udp", address)
	if err != nil {
		t.Skip(err)
	}
	t.Cleanup(func() { _ = socket.Close() })
	return address, func(data []byte) { kit.Must(socket.Write(data)) }
}

func rtpPacket(packet int, ssrc uint32, body []byte) []byte {
	header := be.AppendUint16([]byte{0x80, 96}, uint16(65500+packet))
	return append(be.AppendUint32(be.AppendUint32(header, uint32(math.MaxUint32-999+packet*perPacket)), ssrc), body...)
}

func udpFeed(query, host, format string, build func(packet int) [][]byte) func(*testing.T) testFeed {
	return func(t *testing.T) testFeed {
		address, send := datagrams(t, host)
		return testFeed{
			inputs: []string{fmt.Sprintf(query, address)}, options: ingest.Options{Antennas: 2, Format: format}, isBlind: query == "udp://%s",
			junk: func() { send([]byte("junk")[:3]) },
			send: func(packet int) {
				for _, data := range build(packet) {
					send(data)
				}
			},
		}
	}
}

func vitaPackets(packet int) (all [][]byte) {
	for lane := range 2 {
		head := func(kind, words int) []byte {
			picoseconds := uint64(999e9 + packet*perPacket*1e6)
			b := be.AppendUint32(be.AppendUint32(nil, uint32(kind<<28|0x08E00000|packet%16<<16|words)), uint32(10+lane))
			return be.AppendUint64(be.AppendUint32(be.AppendUint64(b, 0), uint32(1.7e9+picoseconds/1e12)), picoseconds%1e12)
		}
		if all = append(all, append(head(1, 7+perPacket), stamped("ci16_be", packet, lane)...)); packet%20 == 7 { // context comes late
			all = append(all, be.AppendUint64(be.AppendUint64(be.AppendUint32(head(4, 12), 1<<21|1<<15), 1e6<<20), 0xA00003CF<<32))
		}
	}
	return all
}

func zeroMQFeed(scheme string, tags bool) func(*testing.T) testFeed {
	return func(t *testing.T) testFeed {
		peer, address := zmq4.NewPush(t.Context()), "127.0.0.1:"+strconv.Itoa(kit.FreePort("tcp"))
		if scheme == "sub" {
			peer = zmq4.NewPub(t.Context())
		}
		kit.Check(t, peer.Listen("tcp://"+address))
		t.Cleanup(func() { _ = peer.Close() })
		return testFeed{
			inputs: []string{fmt.Sprintf("zmq+%s://%s?tags=%v", scheme, address, tags)}, options: ingest.Options{Antennas: 2}, isBlind: !tags,
			junk: func() { kit.Check(t, peer.Send(zmq4.NewMsgString("junk"))) },
			send: func(packet int) {
				if topics, ok := peer.(zmq4.Topics); ok {
					kit.Eventually(t, "the subscription", func() bool { return len(topics.Topics()) > 0 })
				}
				var header []byte
				if tags {
					header = le.AppendUint64(le.AppendUint64([]byte{0xF0, 0x5F, 1}, uint64(packet*perPacket)), 0)
				}
				kit.Check(t, peer.Send(zmq4.NewMsg(append(header, stamped("fc32", packet, 0, 1)...))))
			},
		}
	}
}

var feeds = map[string]func(*testing.T) testFeed{
	"rtp":      udpFeed("rtp://%s", "127.0.0.1", "", func(p int) [][]byte { return [][]byte{rtpPacket(p, 7, stamped("ci16_be", p, 0, 1))} }),
	"rtp ipv6": udpFeed("rtp://%s", "::1", "", func(p int) [][]byte { return [][]byte{rtpPacket(p, 7, stamped("ci16_be", p, 0, 1))} }),
	"rtp by ssrc": udpFeed("rtp://%s?ssrc=5,0x10", "127.0.0.1", "sc16", func(p int) [][]byte {
		return [][]byte{rtpPacket(p, 16, stamped("sc16", p, 1)), rtpPacket(p, 99, stamped("sc16", 0, 5)), rtpPacket(p, 5, stamped("sc16", p, 0))}
	}),
	"udp": udpFeed("udp://%s", "127.0.0.1", "fc32", func(p int) [][]byte { return slices.Collect(slices.Chunk(stamped("fc32", p, 0, 1), 40)) }),
	"udp seq, split instants": udpFeed("udp://%s?header=seq", "127.0.0.1", "fc32", func(p int) (all [][]byte) {
		for part := range slices.Chunk(stamped("fc32", p, 0, 1), 40) {
			all = append(all, append(le.AppendUint64(nil, uint64(8*p+len(all)+1)), part...))
		}
		return all
	}),
	"udp seq-size": udpFeed("udp://%s?header=seq-size", "127.0.0.1", "sc16", func(p int) [][]byte {
		return [][]byte{append(le.AppendUint64(le.AppendUint64(nil, uint64(p+1)), 96), stamped("sc16", p, 0, 1)...)}
	}),
	"difi": udpFeed("vita49://%s?stream=10,11", "127.0.0.1", "", vitaPackets),
	"chdr, 256 bits": func(t *testing.T) (f testFeed) {
		var sends []func([]byte)
		for range 2 {
			address, send := datagrams(t, "127.0.0.1")
			f.inputs, sends = append(f.inputs, "chdr://"+address), append(sends, send)
		}
		f.junk = func() { sends[0]([]byte("junk")) }
		f.send = func(p int) {
			for lane, send := range sends {
				header := le.AppendUint64(le.AppendUint64(nil, uint64(7<<53|(65500+p)%65536<<32|(32+4*perPacket)<<16)), uint64(1e12+50*p*perPacket))
				send(slices.Concat(header, make([]byte, 16), stamped("sc16", p, lane)))
			}
		}
		return f
	},
	"zmq pull": zeroMQFeed("pull", false), "zmq pull, tags": zeroMQFeed("pull", true), "zmq sub, tags": zeroMQFeed("sub", true),
	"nats": func(t *testing.T) testFeed {
		url := kit.Server(t, server.Options{}).ClientURL()
		conn := kit.Connect(t, url)
		return testFeed{
			inputs: []string{url + "/iq"}, options: ingest.Options{Antennas: 2, Format: "fc32"},
			junk: func() { kit.Check(t, conn.Publish("iq", []byte("junk"))) },
			send: func(p int) {
				header := nats.Header{"Sample-Index": {strconv.Itoa(777 + p*perPacket)}}
				kit.Check(t, conn.PublishMsg(&nats.Msg{Subject: "iq", Data: stamped("fc32", p, 0, 1), Header: header}))
			},
		}
	},
}

// Every feed must deliver exactly the samples that were sent, each at its own index.
func TestConformance(t *testing.T) {
	for name, build := range feeds {
		t.Run(name, func(t *testing.T) {
			f, rng, log := build(t), rand.New(rand.NewPCG(1, 2)), &kit.Buffer{}
			f.options.Logger, f.options.MaxWait = log.Logger(), time.Second
			source := kit.Must(ingest.Open(kit.Context(t), f.inputs, f.options))
			defer source.Close()
			var order []int
			for p := range packets {
				if f.isBlind || p < 4 || p > packets-70 || rng.Float64() > 0.05 && (p < 100 || p > 180) {
					order = append(order, p)
				}
			}
			want := slices.Clone(order)
			for i := 0; !f.isBlind && i+8 < len(order); i += 5 + rng.IntN(9) {
				j := i + 1 + rng.IntN(3)
				order[i], order[j] = order[j], order[i]
				order = slices.Insert(order, j+rng.IntN(3), order[i])
			}
			for i, p := range order {
				if f.send(p); i%50 == 20 && !f.isBlind {
					f.junk()
				}
				time.Sleep(100 * time.Microsecond)
			}
			if got := receive(t, source); !slices.Equal(got, want) {
				t.Errorf("received packets %v\nwant %v\n%s", got, want, log)
			} else if f.isBlind != log.Has("cannot show loss") {
				t.Errorf("log: %s", log)
			}
		})
	}
}

// receive lists the packets whose instants all came.
func receive(t *testing.T, source ingest.Source) (whole []int) {
	ctx, counts := kit.Context(t), make([]int, packets)
	for counts[packets-1] < perPacket {
		run := kit.Must(source.Read(ctx))
		for i := range run.Count {
			instant, index := make([]complex64, 2), int(run.Index)+i
			kit.Check(t, run.Decode(instant, i))
			if instant[0]*32768 != complex(float32(index), 0) || instant[1]*32768 != complex(float32(index), 1) || run.Restart {
				t.Fatalf("instant %d holds %v", index, instant[0]*32768)
			}
			if counts[index/perPacket]++; counts[index/perPacket] == perPacket {
				whole = append(whole, index/perPacket)
			}
		}
	}
	return whole
}
