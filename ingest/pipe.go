package ingest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/network/align"
	"github.com/sdr-jadce/sdr-jadce/internal/network/protocol"
)

// The inputs that read a flowgraph's samples and tags from standard input. The writer of a replay is held up when
// the pool is busy; behind a live one is a radio, so frames are dropped instead.
const (
	pipeScheme = "pipe://"
	replayPipe = pipeScheme + "replay"
	livePipe   = pipeScheme + "live"
)

func isPipe(input string) bool { return strings.HasPrefix(strings.ToLower(input), pipeScheme) }

// pipe is a Source whose packets come in order, so it needs no aligner and never waits for a late one.
type pipe struct {
	info    Info
	reader  *protocol.Pipe
	packets []align.Packet
	next    int // of the packets
	arrived time.Time
	// err is final. After it, an abandoned read may still own the reader.
	err error

	hasBegun bool
	timeline uint64
	shift    int64 // a sample's index less its position on the sender's timeline
	end      int64
}

func openPipe(inputs []string, stdin io.Reader, format sample.Format, o Options, log zerolog.Logger) (Source, error) {
	input := strings.ToLower(inputs[0])
	if len(inputs) > 1 || input != replayPipe && input != livePipe {
		return nil, refusal.Errorf("inputs: a pipe is the only input, and is %s or %s", replayPipe, livePipe)
	}
	if o.Antennas == 0 || format.IsZero() {
		return nil, refusal.Errorf("%s needs --antennas and --format", input)
	}
	stream := protocol.Stream{Format: format, Antennas: o.Antennas, SampleRate: o.SampleRate, Log: log}
	return &pipe{
		info:   Info{Antennas: o.Antennas, SampleRate: o.SampleRate, Live: input == livePipe},
		reader: protocol.NewPipe(stdin, stream),
	}, nil
}

func (p *pipe) Info() Info { return p.info }

func (p *pipe) Close() error { return nil }

func (p *pipe) Read(ctx context.Context) (Run, error) {
	for p.err == nil && p.next == len(p.packets) {
		p.err = p.fill(ctx)
	}
	if p.err != nil {
		return Run{}, p.err
	}
	p.next++
	return p.place(&p.packets[p.next-1]), nil
}

// fill reads the next message, and abandons a pipe that is still silent when the context ends.
func (p *pipe) fill(ctx context.Context) error {
	packets := p.packets[:0]
	done := make(chan error, 1)
	go func() {
		var err error
		packets, err = p.reader.Read(packets)
		done <- err
	}()
	select {
	case <-ctx.Done():
		return ctx.Err()
	case err := <-done:
		if err != nil && !errors.Is(err, io.EOF) {
			return fmt.Errorf("%s: %w", pipeScheme, err)
		}
		p.packets = packets
		p.next = 0
		p.arrived = time.Now()
		return err
	}
}

// place puts a packet on our timeline, on which each new one of the sender's follows the last without a gap.
func (p *pipe) place(packet *align.Packet) Run {
	isRestart := p.hasBegun && (packet.Sender != p.timeline || packet.Position+p.shift < p.end)
	if isRestart || !p.hasBegun {
		p.hasBegun = true
		p.timeline = packet.Sender
		p.shift = p.end - packet.Position
	}
	run := Run{
		Index:        packet.Position + p.shift,
		Count:        len(packet.Data) / (p.info.Antennas * packet.Format.Size()),
		Planes:       []Plane{{Format: packet.Format.String(), Antennas: p.info.Antennas, Data: packet.Data}},
		Restart:      isRestart,
		SampleRate:   packet.SampleRate,
		Time:         packet.Time,
		Clock:        packet.Position,
		HasClock:     packet.HasClock,
		AwaitedClock: packet.AwaitedClock,
	}
	if p.info.Live {
		run.Arrived = p.arrived
	}
	p.end = run.Index + int64(run.Count)
	return run
}
