//go:build linux

package main

import (
	"context"
	"errors"
	"math/rand/v2"
	"net"
	"runtime"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/pion/rtp"
	"golang.org/x/sys/unix"
	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
)

const (
	distinctFrames = 100
	pilotLength    = 30
)

// sender plays a simulated array round and round, each packet when its last sample is due.
type sender struct {
	address *net.UDPAddr
	pilots  *mat.CDense
	samples [][]byte
	active  [][]int
	packets int // sent so far

	mutex  sync.Mutex
	sentAt []time.Time // of each pilot's last packet
}

func newSender() (s *sender, err error) {
	s = &sender{pilots: scene.QPSKPilots(pilotLength, *devices, scene.Random(1, 0))}
	cell := scene.Paper(pilotLength, *antennas, *active)
	cell.Devices = *devices
	array, err := simulate.New(simulate.Config{
		Scene: cell, Pilots: s.pilots, Seed: 1, SampleRate: *rate, NoisePower: 1e-4, Period: *period, Payload: *period - 64,
	})
	if err != nil {
		return nil, err
	}
	frame := make([]complex64, *period**antennas)
	for i := range int64(distinctFrames) {
		run, err := array.Read(context.Background())
		if err != nil {
			return nil, err
		} else if err := run.Decode(frame, 0); err != nil {
			return nil, err
		}
		data, _ := sample.Format{Kind: 'i', Bits: 16}.Append(nil, frame)
		s.samples, s.active = append(s.samples, data), append(s.active, array.SenderIDs(i))
	}
	s.address, err = freePort()
	return s, err
}

func (s *sender) frames() int {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return len(s.sentAt)
}

func (s *sender) lookUp(frame int64) (time.Time, []int) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.sentAt[min(int(frame), len(s.sentAt)-1)], s.active[frame%distinctFrames]
}

func (s *sender) send() error {
	runtime.LockOSThread()
	for end := time.Now().Add(*duration); time.Until(end) > 0; time.Sleep(min(*restart, time.Second)) {
		length := time.Until(end)
		if *restart > 0 {
			length = min(length, *restart)
		}
		if err := s.stream(max(int(length.Round(time.Millisecond).Seconds()**rate) / *period, 4)); err != nil {
			return err
		}
	}
	return nil
}

// stream is one life of the sender. It never loses a first or last packet, which nobody could notice.
func (s *sender) stream(frames int) error {
	socket, err := net.DialUDP("udp", nil, s.address)
	if err != nil {
		return err
	}
	defer socket.Close()
	instant, first, started := 4**antennas, s.frames(), time.Now()
	packetSize := *packetBytes / instant * instant
	header := rtp.Header{Version: 2, PayloadType: 96, SSRC: rand.Uint32(), Timestamp: rand.Uint32()}
	if *burst > 1 {
		if err := segment(socket, header.MarshalSize()+packetSize); err != nil {
			return err
		}
	}
	var packets []byte
	for i := range frames {
		at := 0
		for part := range slices.Chunk(s.samples[(first+i)%distinctFrames], *burst*packetSize) {
			count := len(part) / instant
			if wait := time.Until(sample.Later(started, int64(i**period+at+count), *rate)); wait > 0 {
				pause := syscall.NsecToTimespec(int64(wait)) // time.Sleep would round up to a millisecond
				_ = syscall.Nanosleep(&pause, nil)
			}
			if at < pilotLength && at+count >= pilotLength {
				s.mutex.Lock()
				s.sentAt = append(s.sentAt, time.Now())
				s.mutex.Unlock()
			}
			at += count
			packets = packets[:0]
			for samples := range slices.Chunk(part, packetSize) {
				if i < 2 || i >= frames-2 || rand.Float64() >= *loss {
					packets = appendPacket(packets, &header, samples)
					s.packets++
				}
				header.Timestamp += uint32(len(samples) / instant)
				header.SequenceNumber++
			}
			if len(packets) == 0 {
				continue
			}
			if _, err := socket.Write(packets); err != nil {
				return err
			}
		}
	}
	return nil
}

func appendPacket(packets []byte, header *rtp.Header, samples []byte) []byte {
	start := len(packets)
	packets = append(packets, make([]byte, header.MarshalSize())...)
	_, _ = header.MarshalTo(packets[start:]) // it has the room
	return append(packets, samples...)
}

// segment has the kernel cut each write into packets of one size.
func segment(socket *net.UDPConn, size int) error {
	raw, err := socket.SyscallConn()
	if err != nil {
		return err
	}
	closed := raw.Control(func(descriptor uintptr) {
		err = unix.SetsockoptInt(int(descriptor), unix.IPPROTO_UDP, unix.UDP_SEGMENT, size)
	})
	return errors.Join(closed, err)
}
