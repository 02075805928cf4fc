// Package cluster has blocks solved by other processes. JetStream's work queue hands each block to one worker, and
// to another if that one falls silent. Settings and results travel as plain requests to the run, so that nothing of
// a run outlives it but its queued blocks, which expire.
package cluster

import (
	"bytes"
	"encoding/binary"
	"encoding/gob"
	"errors"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/pool/blocksolver"
)

// The names carry the version of these messages, so that releases which differ in them do not meet.
const (
	queueStream    = "JADCE-WORK-1"
	queueConsumer  = "workers"
	blocksSubject  = "jadce-work.1.blocks."
	setupSubject   = "jadce-work.1.setup."
	resultsSubject = "jadce-work.1.results."

	jobHeader     = "Job"
	attemptHeader = "Attempt"
	offsetHeader  = "Offset"
	sizeHeader    = "Size"
	errorHeader   = "Error"
	headerRoom    = 512

	// ackWait is how long a worker may be silent about a block before another gets it.
	ackWait       = 3 * time.Second
	maxDeliveries = 5
	blockLifetime = 30 * time.Second
)

var errDamaged = errors.New("a damaged cluster message")

// setup is a detect.Config without the kernel, which each worker chooses.
type setup struct {
	Length, Devices, Antennas, MaxIterations, MaxDelay int
	Pilots, DCShape                                    []complex128
	Rule, Solver                                       string
	TimeBudget                                         time.Duration
	Refine                                             bool
	KnownPowers, ActivityRates                         []float64
	MaxCFO                                             float64
}

func encodeSetup(c detect.Config) ([]byte, error) {
	s := setup{
		Antennas: c.Antennas, MaxIterations: c.MaxIterations, MaxDelay: c.MaxDelay, DCShape: c.DCShape, Rule: c.Rule.String(), Solver: c.Solver,
		TimeBudget: c.TimeBudget, Refine: c.Refine, KnownPowers: c.KnownPowers, ActivityRates: c.ActivityRates, MaxCFO: c.MaxCFO,
	}
	s.Length, s.Devices = c.Pilots.Dims()
	for i := range s.Length * s.Devices {
		s.Pilots = append(s.Pilots, c.Pilots.At(i/s.Devices, i%s.Devices))
	}
	var data bytes.Buffer
	err := gob.NewEncoder(&data).Encode(s)
	return data.Bytes(), err
}

func decodeSetup(data []byte) (c detect.Config, err error) {
	var s setup
	if err := gob.NewDecoder(bytes.NewReader(data)).Decode(&s); err != nil {
		return c, err
	} else if s.Length < 1 || s.Devices < 1 || len(s.Pilots)%s.Length != 0 || len(s.Pilots)/s.Length != s.Devices {
		return c, errDamaged
	}
	c = detect.Config{
		Pilots: mat.NewCDense(s.Length, s.Devices, s.Pilots), Antennas: s.Antennas, MaxIterations: s.MaxIterations, MaxDelay: s.MaxDelay,
		DCShape: s.DCShape, Solver: s.Solver, TimeBudget: s.TimeBudget, Refine: s.Refine, KnownPowers: s.KnownPowers,
		ActivityRates: s.ActivityRates, MaxCFO: s.MaxCFO,
	}
	err = c.Rule.UnmarshalText([]byte(s.Rule))
	return c, err
}

// put appends fixed-size values, which cannot fail.
func put(data []byte, values ...any) []byte {
	for _, value := range values {
		data, _ = binary.Append(data, binary.LittleEndian, value)
	}
	return data
}

// take reads count values, and returns nil data once anything was missing.
func take[T any](data []byte, into *[]T, count uint32) []byte {
	if int64(count)*int64(binary.Size(*new(T))) > int64(len(data)) {
		return nil
	}
	*into = slices.Grow((*into)[:0], int(count))[:count]
	used, _ := binary.Decode(data, binary.LittleEndian, *into)
	return data[used:]
}

func takeSamples(data []byte, into *[]complex64) error {
	if data == nil || len(data)%8 != 0 {
		return errDamaged
	}
	*into = slices.Grow((*into)[:0], len(data)/8)[:len(data)/8]
	sample.Float32.Decode(*into, data)
	return nil
}

func blockSize(rows, antennas int) int { return 4 + 8*antennas + 8*rows*antennas }

func appendBlock(data []byte, b detect.Block) []byte {
	return append(put(data, uint32(len(b.Noise)), b.Noise), sample.Bytes(b.Samples)...)
}

func decodeBlock(data []byte, b *detect.Block) error {
	if len(data) < 4 {
		return errDamaged
	}
	return takeSamples(take(data[4:], &b.Noise, binary.LittleEndian.Uint32(data)), &b.Samples)
}

type solutionHead struct {
	Devices, Antennas, Iterations        uint32
	NoisePower, Misfit                   float64
	Detecting, Estimating                time.Duration
	NoiseUnreliable, Converged, CutShort bool
}

// deviceFields is how many numbers describe a device.
const deviceFields = 8

func encodeSolution(s *blocksolver.Solution) []byte {
	numbers := make([]float64, 0, deviceFields*len(s.Devices))
	for i, d := range s.Devices {
		numbers = append(numbers, float64(d.ID), float64(d.Delay), d.Power, d.SNR, d.Margin, d.Probability, d.CFO, s.ErrorVariance[i])
	}
	return append(put(make([]byte, 0, 64+8*(len(s.Noise)+len(numbers)+len(s.Values))), solutionHead{
		uint32(len(s.Devices)), uint32(len(s.Noise)), uint32(s.Iterations), s.NoisePower, s.Misfit, s.Detecting, s.Estimating,
		s.NoiseUnreliable, s.Converged, s.CutShort,
	}, s.Noise, numbers), sample.Bytes(s.Values)...)
}

func decodeSolution(data []byte, devices, antennas int, s *blocksolver.Solution) error {
	var h solutionHead
	var numbers []float64
	used, err := binary.Decode(data, binary.LittleEndian, &h)
	if err != nil || int(h.Antennas) != antennas || int(h.Devices) > devices ||
		takeSamples(take(take(data[used:], &s.Noise, h.Antennas), &numbers, deviceFields*h.Devices), &s.Values) != nil ||
		len(s.Values) != int(h.Devices)*antennas {
		return errDamaged
	}
	s.Iterations, s.NoisePower, s.Misfit, s.Detecting, s.Estimating = int(h.Iterations), h.NoisePower, h.Misfit, h.Detecting, h.Estimating
	s.NoiseUnreliable, s.Converged, s.CutShort, s.Devices, s.ErrorVariance = h.NoiseUnreliable, h.Converged, h.CutShort, s.Devices[:0], s.ErrorVariance[:0]
	for n := range slices.Chunk(numbers, deviceFields) {
		if !(n[0] >= 0 && n[0] < float64(devices)) {
			return errDamaged
		}
		s.Devices = append(s.Devices, detect.Device{ID: int(n[0]), Delay: int(n[1]), Power: n[2], SNR: n[3], Margin: n[4], Probability: n[5], CFO: n[6]})
		s.ErrorVariance = append(s.ErrorVariance, n[7])
	}
	return nil
}
