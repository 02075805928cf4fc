package pipeline

import (
	"time"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/network/natsclient"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// DefaultCell is the Cell of a Config that names none.
const DefaultCell = "default"

// Config describes a run. Only Detect.Pilots, or else Frame.PRACH, is required. Errors name a field by its command-line flag.
type Config struct {
	Frame frame.Config
	// Detect gets its Antennas and DCShape from the pipeline.
	Detect detect.Config

	// MaxDelay is the most by which a device's signal, echoes included, is late: in symbols, or for OFDM in samples.
	// MaxCFO is the largest frequency offset of a device, in cycles per sample. They work with every waveform of Frame,
	// and take the place of Detect's own.
	MaxDelay, MaxCFO float64

	// Modulation is that of Frame's payload: "bpsk", "qpsk", "16qam", or empty if it is unknown.
	Modulation string
	// Code has each device's message decoded: "conv", or "none" for the uncoded packet. It needs a Modulation.
	Code string
	// PilotOnly keeps the payload from taking part in who is detected, and with which channel.
	PilotOnly bool

	// Cell goes into each record. Names, if not nil, has one for each device.
	Cell  string
	Names []string

	// Workers is the size of the pool, by default one for each core. Results never depend on it.
	Workers int
	// Frames, if above 0, ends the run once frames 0 to Frames-1 are accounted for.
	Frames int64
	// MaxLatency is how long a live frame may wait for the pool before it is dropped. After half of that it is solved
	// in a hurry, as its Record then says. The default is 500 ms.
	MaxLatency time.Duration

	// Observe sees each record after the sinks have, or on a live feed after it was queued for them. It must return at
	// once, and keep nothing.
	Observe func(*Observation)
	// OnTrouble, if set, is told of signs of a wrong set-up, in place of the Logger. It must return at once.
	OnTrouble func(Trouble)
	Logger    *zerolog.Logger
}

// Observation is a record with how it came about.
type Observation struct {
	// Record has the status with which the Summary counts it.
	Record *publish.Record
	// Undelivered says that a sink had fallen so far behind that it got these frames as dropped.
	Undelivered bool
	Block       *frame.Block
	// Noise is each antenna's noise power as the detector used it.
	Noise []float64
	// The time that the frame spent in each stage.
	Waiting, Detecting, Estimating, Publishing time.Duration
	// Latency is from the arrival of a live frame's last sample, or from the cutting of a file's, to its publication.
	Latency time.Duration
}

// Cluster has blocks solved by `sdr-jadce worker` processes.
type Cluster struct {
	// Conn leads to a server with JetStream.
	Conn *nats.Conn
	// Domain names that JetStream, if the server is a leaf node and its hub has it.
	Domain string
	// InFlight bounds the blocks that are with the workers; the default is 64, or up to 512 for a replay of small ones.
	InFlight int
	// Replicas applies if the work queue must be created.
	Replicas int
}

// Summary counts a run's frames by status, and the devices reported in them. If sinks of a live run had to give
// frames up, the counts are those that NATS's subscribers see, or without NATS those of the first sink.
type Summary struct {
	OK, Lost, Invalid, Dropped, Detections int64
	// Undelivered counts the frames whose own record did not reach every sink. It overlaps with the other counts.
	Undelivered int64
	// Doubted counts the OK frames that have doubts.
	Doubted int64
}

func (s Summary) frames() int64 { return s.OK + s.Lost + s.Invalid + s.Dropped }

func (c *Config) validate() error {
	switch {
	case c.Detect.Pilots == nil || c.Detect.Pilots.IsEmpty():
		return refusal.Errorf("pilots: none given")
	case c.Workers < 1 || c.Workers > refusal.MaxWorkers:
		return refusal.Errorf("workers %d: must be from 1 to %d", c.Workers, refusal.MaxWorkers)
	case c.Frames < 0:
		return refusal.Errorf("frames %d: must not be negative", c.Frames)
	case c.MaxLatency < 0:
		return refusal.Errorf("max-latency %v: must not be negative", c.MaxLatency)
	}
	if _, devices := c.Detect.Pilots.Dims(); c.Names != nil && len(c.Names) != devices {
		return refusal.Errorf("%d names for %d devices", len(c.Names), devices)
	}
	return natsclient.CheckToken("cell", c.Cell)
}
