package pipeline

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// leastSNR stands for a power of zero, since JSON has no minus infinity.
const leastSNR = 1e-20

// knownDrift is the standard deviation under which a drift is reported.
const knownDrift = 5e-6

// emitter turns finished jobs into records.
type emitter struct {
	*Pipeline
	outlets     outlets
	summary     Summary
	observation Observation
	adviser     *adviser
	doubter     *doubter
}

func (e *emitter) drain(ctx context.Context, q *queue) error {
	for j := q.pop(); j != nil; j = q.pop() {
		if j.err != nil {
			return j.err
		}
		started := time.Now()
		e.describe(j)
		j.holders.Store(1)
		delivered, err := e.outlets.pass(ctx, j)
		e.warnOf(&j.record)
		counted := &j.record
		if delivered.dropReason != "" {
			counted = droppedRecord(counted, delivered.dropReason)
		}
		e.count(counted, delivered)
		if counted.Status == frame.OK && e.cell == nil { // an empty occasion is no sign of trouble
			e.adviser.judge(j)
		}
		if e.config.Observe != nil {
			e.observation = Observation{Record: counted, Undelivered: delivered.isIncomplete}
			e.observe(j, started)
		}
		if err != nil {
			return err
		}
		q.recycle(j)
	}
	e.adviser.finish()
	return nil
}

func (e *emitter) describe(j *job) {
	b, s, r, c := &j.block, &j.solution, &j.record, &e.config
	*r = publish.Record{
		Schema: publish.Schema, Cell: c.Cell, Run: e.run, Frame: b.Frame, Frames: b.Frames, Sample: b.Sample,
		Status: b.Status, Reason: b.Reason, Devices: r.Devices[:0], Doubts: r.Doubts[:0],
	}
	if !b.Time.IsZero() {
		r.TimeNS = b.Time.UnixNano()
	}
	if b.Status != frame.OK {
		return
	}
	if b.Lock.DriftError > 0 && b.Lock.DriftError < knownDrift {
		r.DriftPPM = new(1e6 * b.Lock.Drift)
	}
	r.NoisePower = s.NoisePower
	r.NoiseUnreliable = s.NoiseUnreliable
	r.Misfit = s.Misfit
	r.Faults = b.Faults
	if e.cell != nil {
		e.doubter.judgeOccasion(j)
	} else {
		e.doubter.judge(j)
	}
	r.Doubts = j.doubts.AppendWords(r.Doubts)
	r.Iterations, r.Converged, r.CutShort = s.Iterations, s.Converged, s.CutShort
	r.Hurried = s.Hurried
	if b.Interference.Power > 0 && s.NoisePower > 0 {
		r.InterferenceDB = new(10 * math.Log10(b.Interference.Power/s.NoisePower))
	}
	antennas := e.info.Antennas
	r.Devices = slices.Grow(r.Devices, len(s.Devices))[:len(s.Devices)]
	for i := range s.Devices {
		found, d := &s.Devices[i], &r.Devices[i]
		*d = publish.Device{
			ID: found.ID, Power: found.Power, SNRdB: 10 * math.Log10(max(found.SNR, leastSNR)),
			ErrorVariance: s.ErrorVariance[i], Channel: s.Values[i*antennas:][:antennas], Paths: d.Paths[:0],
		}
		if c.Names != nil {
			d.Name = c.Names[d.ID]
		}
		if found.Margin > 0 {
			d.Margin = &found.Margin
		}
		if c.Detect.Refine && !s.Hurried {
			d.Probability = &found.Probability
		}
		if c.MaxDelay > 0 {
			d.Delay, d.DelaySamples = &found.Delay, &found.DelaySamples
		}
		if c.MaxCFO > 0 && e.info.SampleRate > 0 {
			d.CFOHz = new(found.CFO * e.info.SampleRate / float64(c.Detect.Waveform.SamplesPerSymbol()))
		}
	}
	j.describePaths(antennas)
	e.describeRandomAccess(j)
	j.weighPowers()
	e.describeSymbols(j)
}

func (e *emitter) count(r *publish.Record, delivered delivery) {
	switch r.Status {
	case frame.Lost:
		e.summary.Lost += r.Frames
	case frame.Invalid:
		e.summary.Invalid += r.Frames
	case frame.Dropped:
		e.summary.Dropped += r.Frames
	default:
		e.summary.OK++
		e.summary.Doubted += int64(min(len(r.Doubts), 1))
		e.summary.Detections += int64(len(r.Devices))
	}
	if delivered.isIncomplete {
		e.summary.Undelivered += r.Frames
	}
}

func (e *emitter) warnOf(r *publish.Record) {
	switch r.Status {
	case frame.Invalid:
		advice := "a frame holds NaN or infinity; if many do, check --format"
		switch r.Reason {
		case reasonNumerical:
			advice = "a frame's covariance could not be factored; if many cannot, check --noise-power and --format"
		case frame.ReasonNoAntenna:
			advice = "no antenna works: every one delivers zeros or one constant value; check that the radios are streaming"
		}
		e.log.Warn().Int64("frame", r.Frame).Msg(advice)
	case frame.Dropped:
		advice := "dropping frames"
		if r.Reason == reasonOverload {
			advice = "the pool cannot keep up and is dropping frames: try --solver fast, more --workers or --time-budget"
		}
		e.log.Warn().Int64("frame", r.Frame).Str("reason", r.Reason).Msg(advice)
	}
}

func (e *emitter) observe(j *job, started time.Time) {
	now := time.Now()
	arrived := j.block.Arrived
	if arrived.IsZero() {
		arrived = j.queued
	}
	o := &e.observation
	o.Block = &j.block
	o.Waiting = j.waited
	o.Publishing = now.Sub(started)
	o.Latency = now.Sub(arrived)
	if j.block.Status == frame.OK {
		o.Noise = j.solution.Noise
		o.Detecting = j.solution.Detecting
		o.Estimating = j.solution.Estimating
	}
	e.config.Observe(o)
}
