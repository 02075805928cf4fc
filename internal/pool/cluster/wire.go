// Package cluster has blocks solved by other processes. JetStream's work queue hands each batch of blocks to one
// worker, and to another if that one falls silent. Settings and results travel as plain requests to the run, so that
// nothing of a run outlives it but its queued blocks, which expire.
package cluster

import (
	"errors"
	"fmt"
	"reflect"
	"time"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/pool/blocksolver"
)

// Users' NATS permissions hold these names, so they stay when the messages change. The fingerprint tells releases apart.
const (
	queueStream    = "JADCE-WORK-2"
	queueConsumer  = "workers"
	blocksSubject  = "jadce-work.2.blocks."
	setupSubject   = "jadce-work.2.setup."
	resultsSubject = "jadce-work.2.results."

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

// staysLocal says whether a field is left out of the messages. Every other field of a config, a block and a solution
// travels. A new field is left out with the tag `cluster:"-"`.
func staysLocal(owner reflect.Type, field reflect.StructField) bool {
	switch owner.String() + "." + field.Name {
	case "detect.Config.Kernel", "detect.Config.CustomSolver": // each worker chooses its kernel, and code cannot travel
		return true
	case "detect.Device.Pilot", "detect.Result.Interference": // only the estimator needs them, and it runs on the worker
		return true
	}
	return field.Tag.Get("cluster") == "-"
}

// The errors name a field that cannot travel. A test fails on them, and NewDispatcher returns them.
var (
	blockCodec, errBlockPlan       = planCodec(reflect.TypeFor[blocksolver.Block]())
	solutionCodec, errSolutionPlan = planCodec(reflect.TypeFor[blocksolver.Solution]())
)

func decodeWhole(c codec, data []byte, into any) error {
	r := reader{data: data}
	c.decode(&r, reflect.ValueOf(into).Elem())
	if r.isDamaged || len(r.data) > 0 {
		return errDamaged
	}
	return nil
}

func appendBlock(data []byte, b *blocksolver.Block) []byte {
	return blockCodec.encode(data, reflect.ValueOf(b).Elem())
}

func decodeBlock(data []byte, b *blocksolver.Block) error { return decodeWhole(blockCodec, data, b) }

func appendSolution(data []byte, s *blocksolver.Solution) []byte {
	return solutionCodec.encode(data, reflect.ValueOf(s).Elem())
}

// decodeSolution also checks the sizes and ids by which the pipeline indexes.
func decodeSolution(data []byte, devices, antennas int, s *blocksolver.Solution) error {
	if err := decodeWhole(solutionCodec, data, s); err != nil {
		return err
	}
	found := len(s.Devices)
	if len(s.Noise) != antennas || len(s.ErrorVariance) != found || len(s.Values) != found*antennas {
		return errDamaged
	}
	if s.SymbolCount < 0 || s.SymbolCount > refusal.MaxPayloadSymbols || len(s.Symbols) != found*s.SymbolCount ||
		len(s.SINR) != found*min(s.SymbolCount, 1) {
		return errDamaged
	}
	for i := range s.Devices {
		if id := s.Devices[i].ID; id < 0 || id >= devices {
			return errDamaged
		}
	}
	return nil
}

// A block's result begins with one of these.
const (
	solvedMark = 's' // its solution follows
	failedMark = 'f' // the cause follows, as text
)

// sampleFaults have marks of their own, since they make a frame invalid wherever it is solved.
var sampleFaults = map[byte]error{'n': detect.ErrNotFinite, 'c': detect.ErrNumerical}

func appendResult(data []byte, s *blocksolver.Solution, failure error) []byte {
	if failure == nil {
		return appendSolution(append(data, solvedMark), s)
	}
	for mark, fault := range sampleFaults {
		if errors.Is(failure, fault) {
			return append(data, mark)
		}
	}
	return append(append(data, failedMark), failure.Error()...)
}

func decodeResult(result []byte, devices, antennas int, into *blocksolver.Solution) error {
	if result[0] != solvedMark {
		if fault := sampleFaults[result[0]]; fault != nil {
			return fmt.Errorf("%w: %w", ErrFailed, fault)
		}
		return fmt.Errorf("%w: %.200q", ErrFailed, result[1:])
	}
	if err := decodeSolution(result[1:], devices, antennas, into); err != nil {
		return fmt.Errorf("%w: %w", ErrFailed, err)
	}
	return nil
}

// blockSize is the size of a block with its noise levels, and so many rows of pilot and payload.
func blockSize(rows, antennas int) int {
	return blockCodec.leastSize + 8*antennas + 8*rows*antennas
}
