package design

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/packet"
)

// ProgressSteps is what Progress counts up to.
const ProgressSteps = 1000

// Search looks for the cell. Short trials on the same frames find the pilot's length. Since they favour a length that
// was lucky, a long trial on fresh frames must then confirm it.
type Search struct {
	Needs
	Workers int
	// Frames, if set, is the length of the long trial, however long that takes.
	Frames int
	// Progress and OnTrial may be nil. OnTrial is told of each cell that was tried.
	Progress func(done int64)
	OnTrial  func(*Cell)

	stepsDone float64
	draws     uint64
	// spent is the Cell.seconds of the frames so far.
	spent float64
	// closest is the cell that failed by the least.
	closest *Cell
}

// Run returns a cell whose loss is within the Needs with 95 % confidence, or an error that says which limit binds.
func (s *Search) Run(ctx context.Context) (*Cell, error) {
	if err := s.validate(); err != nil {
		return nil, refusal.Mark(err)
	}
	first := max(s.LeastLength(), s.roundUp(s.Signal.Load()))
	cell, err := s.shortest(ctx, cmp.Or(s.Scheme, modulation.QPSK), first, refusal.MaxPilotLength)
	switch {
	case err != nil:
		return nil, err
	case s.Scheme != modulation.Gaussian || s.hasSpent(refiningSeconds):
	case cell == nil: // half the bits to a symbol need 3 dB less
		cell, err = s.shortest(ctx, modulation.BPSK, first, refusal.MaxPilotLength)
	default:
		cell, err = s.denser(ctx, cell)
	}
	if err == nil && cell == nil {
		err = s.bindingLimit(ctx)
	}
	return cell, err
}

// denser halves the payload with 16-QAM, if that shortens the frame with a pilot of at most twice the length.
func (s *Search) denser(ctx context.Context, cell *Cell) (*Cell, error) {
	most := min(2*cell.Length, s.roundUp(float64(cell.Length+cell.Payload/4)))
	dense, err := s.shortest(ctx, modulation.QAM16, most, most)
	if dense != nil && dense.Period < cell.Period {
		return dense, nil
	}
	return cell, err
}

func (s *Search) validate() error {
	first := s.cell(s.LeastLength(), cmp.Or(s.Scheme, modulation.QPSK))
	longest := packet.Format{Code: packet.Conv, Scheme: cmp.Or(s.Scheme, modulation.BPSK), Symbols: refusal.MaxPayloadSymbols}.Capacity()
	switch {
	case !(s.Loss > 0 && s.Loss < 1):
		return fmt.Errorf("loss %v: must be above 0 and under 1, such as 0.01 or 1%%", s.Loss)
	case s.Signal.Activity == 0:
		return fmt.Errorf("activity %v: must be above 0", s.Signal.Activity)
	case s.MessageBytes < 0 || s.MessageBytes > longest:
		return fmt.Errorf("message-bytes %d: must be from 0 to %d", s.MessageBytes, longest)
	}
	if _, _, err := first.Open(0); err != nil {
		return err
	}
	if !s.canConfirm(first) {
		return fmt.Errorf("loss %v: confirming it takes more frames than the %d that there is time for: give --trials %.0f or more, and wait",
			s.Loss, s.longFrames(first), math.Ceil(2*s.fewestFrames()))
	}
	return nil
}

// roundUp gives OFDM whole symbols, since the rest of the last one would be wasted.
func (s *Search) roundUp(length float64) int {
	unit := s.Signal.Waveform.SymbolsAtOnce()
	return unit * int(math.Ceil(length/float64(unit)))
}

// LeastLength keeps two devices from getting the same pilot. QPSK has 4^(L-1) that differ by more than a phase.
func (s *Search) LeastLength() int {
	pairs := math.Pow(float64(max(s.Signal.Devices, 2)), 2) / 2
	return s.roundUp(1 + math.Log2(pairs/twinRisk)/2)
}

// shortest returns the cell of the shortest pilot that is confirmed, or nil. It tries the first length first.
func (s *Search) shortest(ctx context.Context, scheme modulation.Scheme, first, most int) (*Cell, error) {
	most = s.longestLength(scheme, most)
	length, err := s.screen(ctx, scheme, min(first, most), most)
	if length == 0 || err != nil {
		return nil, err
	}
	tried := stretches
	if float64(s.longFrames(s.cell(length, scheme))) < 3/s.Loss { // Unseen will be over the loss, so the pilot gets a margin
		tried = stretches[1:]
	}
	for _, stretch := range tried {
		cell, err := s.confirmed(ctx, min(s.roundUp(stretch*float64(length)), most), scheme)
		if err != nil || cell != nil || s.hasSpent(searchSeconds) {
			return cell, err
		}
	}
	return nil, nil
}

// screen doubles the pilot until a short trial passes, and then halves the gap to the last that failed. It returns
// the shortest length that passed, or 0.
func (s *Search) screen(ctx context.Context, scheme modulation.Scheme, length, most int) (enough int, err error) {
	tooShort := s.LeastLength() - 1
	for length > tooShort && length != enough {
		cell, err := s.screened(ctx, length, scheme)
		switch {
		case s.closest != nil && refusal.Is(err): // the receiver takes no pilot so long
			return enough, nil
		case err != nil:
			return 0, err
		case cell != nil:
			enough = length
		default:
			tooShort = length
		}
		switch {
		case enough == 0:
			length = min(2*length, most)
		case float64(enough) > lengthTolerance*float64(tooShort) && !s.hasSpent(refiningSeconds):
			length = s.roundUp(float64(tooShort+enough) / 2)
		}
	}
	return enough, nil
}

// longestLength is the longest pilot, up to most, that the receiver takes and that there is time to confirm.
func (s *Search) longestLength(scheme modulation.Scheme, most int) int {
	signal, length := &s.Signal, s.LeastLength()
	most = min(most, max(longestPilot, int(4*signal.Load())), refusal.MaxDictionaryEntries/signal.Devices)
	for next := length; next <= most; next += signal.Waveform.SymbolsAtOnce() {
		cycles := signal.OffsetBound() * float64(signal.Waveform.Length(next))
		if cycles > refusal.MaxOffsetCycles || !s.canConfirm(s.cell(next, scheme)) {
			break
		}
		length = next
	}
	return length
}

// screened returns the cell if a short trial stays well within the loss, and else nil.
func (s *Search) screened(ctx context.Context, length int, scheme modulation.Scheme) (*Cell, error) {
	cell := s.cell(length, scheme)
	isWithin, err := s.run(ctx, cell, s.shortTrial(cell))
	return s.verdict(cell, isWithin, err)
}

func (s *Search) shortTrial(c *Cell) trial {
	frames := max(s.longFrames(c)/shortPerLong, 1)
	return trial{frames: frames, allowed: aim * s.Loss * c.Load() * float64(frames), steps: 1}
}

// confirmed returns the cell if the upper end of its loss's confidence interval, on fresh frames, is within the loss.
func (s *Search) confirmed(ctx context.Context, length int, scheme modulation.Scheme) (*Cell, error) {
	cell := s.cell(length, scheme)
	frames := s.longFrames(cell)
	s.draws++
	isWithin, err := s.run(ctx, cell, trial{frames: frames, draw: s.draws, allowed: s.Loss * cell.Load() * float64(frames), steps: shortPerLong})
	_, high := cell.Lost.Bounds()
	return s.verdict(cell, isWithin && high <= s.Loss, err)
}

func (s *Search) verdict(cell *Cell, isGood bool, err error) (*Cell, error) {
	if err != nil {
		return nil, err
	}
	if isGood {
		return cell, nil
	}
	if s.closest == nil || cell.Lost.Value() <= s.closest.Lost.Value() {
		s.closest = cell
	}
	return nil, nil
}

// report takes the steps of the trial that is running. How many trials will follow is not known, so the bar slows down
// if they are more than usual.
func (s *Search) report(steps float64) {
	const usualSteps = 6 + 2*shortPerLong
	if s.Progress != nil {
		s.Progress(int64(ProgressSteps * math.Tanh((s.stepsDone+steps)/usualSteps)))
	}
}
