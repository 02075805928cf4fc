package ingest

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strconv"
	"time"

	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/network/align"
	"github.com/sdr-jadce/sdr-jadce/internal/network/natsclient"
	"github.com/sdr-jadce/sdr-jadce/internal/network/protocol"
)

const defaultWait = 100 * time.Millisecond

// usualFormats is by scheme.
var usualFormats = map[string]string{"rtp": "ci16_be", "chdr": "ci16_le", "zmq+sub": "cf32_le", "zmq+pull": "cf32_le"}

// feed is one URL.
type feed struct {
	url       *protocol.Address
	name      string // without credentials
	firstLane int
	decoder   protocol.Decoder

	// A decoder that is still learning keeps its messages here.
	isDecoding   bool
	waiting      []arrival
	waitingBytes int
}

func openFeeds(ctx context.Context, inputs []string, format sample.Format, o Options, log zerolog.Logger) (Source, error) {
	var feeds []*feed
	lanes := 0
	for _, input := range inputs {
		address, err := protocol.ParseAddress(input)
		if err != nil {
			return nil, refusal.Errorf("%s: %w", natsclient.Redact(input), err)
		}
		feeds = append(feeds, &feed{url: address, name: natsclient.Redact(input), firstLane: lanes})
		lanes += max(len(address.IDs), 1)
	}
	each, err := antennasEach(o.Antennas, lanes)
	if err != nil {
		return nil, err
	}
	if scheme := feeds[0].url.Scheme; each == 0 && scheme != "chdr" && scheme != "vita49" && feeds[0].url.IDs == nil {
		return nil, refusal.Errorf("%s does not tell how many antennas it interleaves: give --antennas", feeds[0].name)
	}
	each = max(each, 1)
	s := newLive(feeds, align.New(slices.Repeat([]int{each}, lanes), cmp.Or(o.MaxWait, defaultWait)), log)
	s.info, s.planes = Info{Antennas: each * lanes, SampleRate: o.SampleRate, Live: true}, slices.Repeat([]Plane{{Antennas: each}}, lanes)
	for _, f := range feeds {
		stream := protocol.Stream{Format: format, Antennas: each, SampleRate: o.SampleRate, IDs: f.url.IDs, Log: log}
		if usual, err := sample.Parse(usualFormats[f.url.Scheme]); err == nil && format.IsZero() {
			stream.Format = usual
		}
		if f.decoder, err = newDecoder(f, stream); err != nil {
			return nil, refusal.Errorf("%s: %w", f.name, err)
		}
	}
	for _, f := range feeds {
		if err := s.connect(ctx, f, o); err != nil {
			return nil, errors.Join(err, s.Close())
		}
	}
	return s, nil
}

func newDecoder(f *feed, stream protocol.Stream) (protocol.Decoder, error) {
	query := f.url.Query()
	warnOfLoss := func(remedy string) {
		stream.Log.Warn().Msg(f.name + " cannot show loss: after lost samples, frames are misaligned without a sign. " + remedy)
	}
	switch f.url.Scheme {
	case "rtp":
		return &protocol.RTP{Stream: stream}, nil
	case "vita49":
		return &protocol.VITA{Stream: stream}, nil
	case "chdr":
		ticks, err := strconv.ParseUint(cmp.Or(query.Get("ticks"), "0"), 10, 31)
		width, _ := strconv.Atoi(query.Get("width"))
		if err != nil || query.Has("ticks") && ticks == 0 || query.Has("width") && !slices.Contains([]int{64, 128, 256, 512}, width) {
			return nil, errors.New("ticks must be a positive whole number, and width 64, 128, 256 or 512")
		}
		return &protocol.CHDR{Stream: stream, Ticks: int64(ticks), Width: width}, nil
	case "udp":
		size, known := protocol.HeaderSizes[cmp.Or(query.Get("header"), "none")]
		if !known {
			return nil, errors.New("header must be none, seq or seq-size")
		} else if stream.Format.IsZero() {
			return nil, errors.New("it does not tell its sample type: give --format")
		} else if size > 0 {
			return &protocol.Sequenced{Stream: stream, HeaderSize: size}, nil
		}
		warnOfLoss("Use ?header=seq, or --sync")
		return &protocol.Bare{Stream: stream}, nil
	case "zmq+sub", "zmq+pull":
		tags, err := strconv.ParseBool(cmp.Or(query.Get("tags"), "false"))
		if err != nil {
			return nil, errors.New("tags must be true or false")
		} else if tags {
			return &protocol.Tagged{Stream: stream}, nil
		}
		warnOfLoss("Use ?tags=true with Pass Tags on the sink, or --sync")
		return &protocol.Untagged{Stream: stream}, nil
	}
	return &protocol.NATS{Stream: stream}, nil
}
