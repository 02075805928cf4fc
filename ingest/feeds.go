package ingest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/network/align"
	"github.com/sdr-jadce/sdr-jadce/internal/network/natsclient"
	"github.com/sdr-jadce/sdr-jadce/internal/network/protocol"
)

const defaultWait = 100 * time.Millisecond

// feed is one URL. It has one lane, or one for each stream that the URL lists.
type feed struct {
	url       *protocol.Address
	name      string // without credentials
	firstLane int
	decoder   protocol.Decoder
	// skipped belongs to the reader: the bytes that it has dropped since the last message that it queued.
	skipped int64

	// A decoder that is still learning keeps its messages here.
	isDecoding   bool
	waiting      []arrival
	waitingBytes int
}

func openFeeds(ctx context.Context, inputs []string, format sample.Format, o Options, log zerolog.Logger) (Source, error) {
	feeds, lanes, err := parseFeeds(inputs)
	if err != nil {
		return nil, err
	}
	each, err := antennasEach(o.Antennas, lanes)
	if err != nil {
		return nil, err
	}
	first := feeds[0]
	if first.url.IDs != nil {
		each = max(each, 1)
	}
	each = cmp.Or(each, first.url.Kind.UsualAntennas)
	if each == 0 && first.url.Kind.AntennasOf == nil {
		return nil, refusal.Errorf("%s does not tell how many antennas it interleaves: give --antennas", first.name)
	}

	s := newLive(feeds, log)
	s.dialKrakens()
	if each == 0 {
		err = s.openOnFirstMessage(ctx, format, o)
	} else if err = s.prepare(lanes, each, format, o); err == nil {
		err = s.connectAll(ctx, o)
	}
	if err != nil {
		s.release()
		return nil, err
	}
	return s, nil
}

func parseFeeds(inputs []string) (feeds []*feed, lanes int, err error) {
	for _, input := range inputs {
		name := natsclient.Redact(input)
		address, err := protocol.ParseAddress(input)
		if err != nil {
			return nil, 0, refusal.Errorf("%s: %w", name, err)
		}
		feeds = append(feeds, &feed{url: address, name: name, firstLane: lanes})
		lanes += max(len(address.IDs), 1)
	}
	return feeds, lanes, nil
}

// prepare makes the decoders and the aligner, for lanes of so many antennas each.
func (s *live) prepare(lanes, each int, format sample.Format, o Options) (err error) {
	s.info = Info{Antennas: each * lanes, SampleRate: o.SampleRate, Live: true}
	s.planes = slices.Repeat([]Plane{{Antennas: each}}, lanes)
	s.aligner = align.New(slices.Repeat([]int{each}, lanes), cmp.Or(o.MaxWait, defaultWait))
	for _, f := range s.feeds {
		usual, _ := sample.Parse(f.url.Kind.UsualFormat) // zero if there is none
		stream := protocol.Stream{
			Name: f.name, Format: cmp.Or(format, usual), Antennas: each, SampleRate: o.SampleRate, IDs: f.url.IDs, Log: s.log,
		}
		if f.decoder, err = f.url.Kind.NewDecoder(stream, f.url.Query()); err != nil {
			return refusal.Errorf("%s: %w", f.name, err)
		}
	}
	return nil
}

// openOnFirstMessage opens a single feed whose messages tell its antennas.
func (s *live) openOnFirstMessage(ctx context.Context, format sample.Format, o Options) error {
	if err := s.connectAll(ctx, o); err != nil {
		return err
	}
	if o.Listening != nil {
		o.Listening()
	}
	f := s.feeds[0]
	overdue := time.After(stallAfter)
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-overdue:
			s.log.Warn().Msg("no packets yet; waiting for the sender, whose first message tells the number of antennas")
		case a := <-s.queue:
			antennas, err := f.url.Kind.AntennasOf(a.Message)
			if errors.Is(err, protocol.ErrJunk) {
				s.queued.Add(-int64(len(a.Data)))
				s.ignoreJunk(f, err)
				continue
			}
			if err != nil {
				return fmt.Errorf("%s: %w", f.name, err)
			}
			if err := s.prepare(1, antennas, format, o); err != nil {
				return err
			}
			return s.receive(a)
		}
	}
}
