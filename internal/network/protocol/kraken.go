package protocol

import (
	"fmt"
	"net/url"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/format/kraken"
	"github.com/sdr-jadce/sdr-jadce/internal/network/align"
)

// krakenPackets is how many packets a frame is cut into, since the aligner believes a jump only when several agree.
const krakenPackets = 8

// krakenDecoder takes messages that are one frame of a KrakenSDR each.
type krakenDecoder struct {
	Stream
	timeline kraken.Timeline
	restarts uint64
	planar   []byte
}

func newKraken(s Stream, _ url.Values) (Decoder, error) { return &krakenDecoder{Stream: s}, nil }

func krakenHeader(m Message) (kraken.Header, error) {
	h, err := kraken.Parse(m.Data)
	switch {
	case err != nil:
		return h, fmt.Errorf("%w; is this the port of its IQ server?", err)
	case h.PayloadBytes() != int64(len(m.Data)-kraken.HeaderBytes):
		return h, kraken.ErrTooLong // the client takes only the header of such a frame
	}
	return h, nil
}

func krakenAntennas(m Message) (int, error) {
	h, err := krakenHeader(m)
	return h.Antennas, err
}

// Decode implements Decoder. It interleaves the message in place.
func (k *krakenDecoder) Decode(packets []align.Packet, m Message) ([]align.Packet, error) {
	h, err := krakenHeader(m)
	switch {
	case err != nil:
		return packets, err
	case h.Antennas != k.Antennas:
		return packets, refusal.Errorf("antennas %d: the KrakenSDR has %d", k.Antennas, h.Antennas)
	case k.Format != sample.Float32:
		return packets, refusal.Errorf("format %v: a KrakenSDR sends %v", k.Format, sample.Float32)
	}
	place, isUsed, err := k.timeline.Add(h)
	if err != nil {
		return packets, err
	}
	if !isUsed {
		k.Log.Warn().Msg(k.Name + " is calibrating or out of sync, and those frames count as gaps")
		return packets, nil
	}
	if place.Restart {
		k.restarts++
	}
	k.checkRate("the KrakenSDR", h.SampleRate)

	samples := m.Data[kraken.HeaderBytes:]
	k.planar = append(k.planar[:0], samples...)
	kraken.Interleave(samples, slices.Collect(slices.Chunk(k.planar, h.Length*kraken.SampleBytes)))
	instants, into := (h.Length+krakenPackets-1)/krakenPackets, int64(0)
	for data := range slices.Chunk(samples, instants*k.instant()) {
		packets = append(packets, align.Packet{
			Position: place.Index + into, Sender: k.restarts, Trusted: true, Data: data, Format: k.Format,
			SampleRate: h.SampleRate, Time: sample.Later(place.Time, into, h.SampleRate),
		})
		into += int64(instants)
	}
	return packets, nil
}
