package relay

import (
	"cmp"
	"context"
	cryptorand "crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/nats-io/nats.go"
	"github.com/pion/rtp"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/network/protocol"
)

const (
	dynamicPayloadType = 96

	doNotPin = "receivers must not use --pin-clock. A nats:// address carries the clock whole"
)

// lacksClock says that the stretch's index counts only from where we happened to join. A file's start is no accident.
func (s *Stretch) lacksClock() bool {
	isLive := !s.Arrived.IsZero()
	return !s.HasClock && (isLive || s.AwaitedClock != "")
}

type rtpSender struct {
	SenderOptions
	datagrams
	ssrcs []uint32 // one for each equal share of the antennas

	header    rtp.Header
	origin    uint32
	isStarted bool
	packet    []byte
}

func (r *rtpSender) Write(_ context.Context, s *Stretch) error {
	lanes := max(len(r.ssrcs), 1)
	share := s.instant() / lanes
	if s.Antennas%lanes != 0 || share > largestPayload {
		return refusal.Errorf("%d antennas of %v do not fit datagrams of %d SSRCs", s.Antennas, s.Format, lanes)
	}
	if !r.isStarted || s.Restart && !r.Seamless {
		r.header = rtp.Header{Version: 2, PayloadType: dynamicPayloadType, SSRC: rand.Uint32(), SequenceNumber: uint16(rand.Uint32())}
		// Without a clock the timestamp starts as the sample's index, so that a late receiver can pin its frames to it.
		if s.HasClock {
			r.origin = uint32(s.Clock - s.Index)
		} else if r.isStarted {
			r.origin = rand.Uint32()
		}
		if s.lacksClock() {
			r.Log.Warn().Msg("the input has no clock, such as an rx_time tag, and RTP cannot say so: " + doNotPin)
		} else if s.HasClock && (s.Clock < 0 || s.Clock > math.MaxUint32) {
			r.Log.Warn().Msg("the input's clock does not fit RTP's 32 bits: unless the period is a power of two, " + doNotPin)
		}
		r.isStarted = true
	}
	index := s.Index
	for part := range slices.Chunk(s.Data, max(r.PacketBytes/share, 1)*s.instant()) {
		r.header.SequenceNumber, r.header.Timestamp = r.header.SequenceNumber+1, r.origin+uint32(index)
		for lane := range lanes {
			if r.ssrcs != nil {
				r.header.SSRC = r.ssrcs[lane]
			}
			r.packet = slices.Grow(r.packet[:0], r.header.MarshalSize())[:r.header.MarshalSize()]
			if _, err := r.header.MarshalTo(r.packet); err != nil {
				return err
			}
			for instant := range slices.Chunk(part, s.instant()) {
				r.packet = append(r.packet, instant[lane*share:][:share]...)
			}
			if err := r.send(r.packet); err != nil {
				return err
			}
		}
		index += int64(len(part) / s.instant())
	}
	return nil
}

// udpSender writes datagrams of one size, as GNU Radio does. A gap costs the datagrams that it touches.
type udpSender struct {
	SenderOptions
	datagrams
	header int

	origin, next int64 // the index of the first datagram's first instant, and of the next to be taken
	number       int64
	payload      []byte
	isStarted    bool
}

func (u *udpSender) Write(_ context.Context, s *Stretch) error {
	each := int64(max(min(u.PacketBytes, 1<<15-1-u.header)/s.instant(), 1))
	if s.instant() > largestPayload {
		return refusal.Errorf("an instant of %d antennas of %v does not fit a datagram", s.Antennas, s.Format)
	} else if s.Restart && !u.Seamless {
		if err := errors.Join(u.flush(), u.send(nil)); err != nil {
			return err
		}
		u.origin, u.next = s.Index, s.Index
	}
	if !u.isStarted && u.header > 0 && (s.lacksClock() || s.HasClock && s.Clock != s.Index) {
		u.Log.Warn().Msg("UDP's sequence numbers count from our start, and not on the radio's clock: " + doNotPin)
	}
	u.isStarted = true
	if s.Index > u.next {
		if u.header == 0 {
			return fmt.Errorf("the input has a gap at sample %d, which headerless UDP cannot mark: use ?header=seq", u.next)
		}
		u.payload, u.next = u.payload[:0], s.Index+(each-(s.Index-u.origin)%each)%each
	}
	for data := s.Data[min(int(u.next-s.Index), s.Count)*s.instant():]; len(data) > 0; {
		taken := min(int(each)*s.instant()-len(u.payload), len(data))
		u.number, u.next = (u.next-u.origin)/each+1, u.next+int64(taken/s.instant())
		if u.payload, data = append(u.payload, data[:taken]...), data[taken:]; len(u.payload) == int(each)*s.instant() {
			if err := u.flush(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (u *udpSender) flush() error {
	if len(u.payload) == 0 {
		return nil
	}
	var header [16]byte
	binary.LittleEndian.PutUint64(header[:], uint64(u.number))
	binary.LittleEndian.PutUint16(header[8:], uint16(u.header+len(u.payload)))
	packet := append(header[:u.header], u.payload...)
	u.payload = u.payload[:0]
	return u.send(packet)
}

func (u *udpSender) Close() error { return errors.Join(u.flush(), u.datagrams.Close()) }

type natsSender struct {
	SenderOptions
	conn    *nats.Conn
	subject string

	stream string
	origin int64
	unsent int64
}

func (n *natsSender) Write(_ context.Context, s *Stretch) error {
	const headerRoom = 256
	room := min(cmp.Or(n.PacketBytes, 256<<10), int(n.conn.MaxPayload())-headerRoom)
	if int64(s.instant()+headerRoom) > n.conn.MaxPayload() {
		return refusal.Errorf("an instant of %d bytes does not fit the server's max_payload", s.instant())
	} else if n.stream == "" || s.Restart && !n.Seamless {
		if n.stream, n.origin = cryptorand.Text()[:12], 0; s.HasClock {
			n.origin = s.Clock - s.Index
		}
	}
	done := int64(0)
	for part := range slices.Chunk(s.Data, max(room/s.instant(), 1)*s.instant()) {
		header := nats.Header{
			protocol.IndexHeader: {strconv.FormatInt(n.origin+s.Index+done, 10)}, protocol.StreamHeader: {n.stream},
			protocol.FormatHeader: {s.Format.String()}, protocol.AntennasHeader: {strconv.Itoa(s.Antennas)},
		}
		if s.lacksClock() {
			header.Set(protocol.ClockHeader, protocol.NoClock)
		}
		if s.SampleRate != 0 {
			header.Set(protocol.RateHeader, strconv.FormatFloat(s.SampleRate, 'f', -1, 64))
		}
		if at := sample.Later(s.Time, done, s.SampleRate); !at.IsZero() {
			header.Set(protocol.TimeHeader, strconv.FormatInt(at.UnixNano(), 10))
		}
		count := int64(len(part) / s.instant())
		if err := n.conn.PublishMsg(&nats.Msg{Subject: n.subject, Header: header, Data: part}); err != nil {
			n.unsent += count
			n.Log.Warn().Err(err).Int64("samples", n.unsent).Msg("NATS is down; receivers will see a gap")
		}
		done += count
	}
	return nil
}

func (n *natsSender) Close() error {
	defer n.conn.Close()
	if err := n.conn.Flush(); err != nil {
		return fmt.Errorf("the last samples may not have reached NATS: %w", err)
	} else if err := n.conn.LastError(); errors.Is(err, nats.ErrPermissionViolation) {
		return err
	} else if n.unsent > 0 {
		return fmt.Errorf("%d samples were not sent while NATS was down", n.unsent)
	}
	return nil
}
