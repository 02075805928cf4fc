package inspect

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/ingest"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
)

const (
	// A recording holds so many frames, within so many bytes. A file's is longer, since its reader runs ahead.
	recordedFrames              = 32
	leastFileBytes, recordBytes = 8 << 20, 16 << 20
	// A sign that stays without a cause is looked into again after a time that doubles between these.
	firstRest, longestRest = 10 * time.Second, 2 * time.Minute
)

// recording is copies of consecutive runs.
type recording struct {
	runs            []ingest.Run
	instants, bytes int64
	isFull          bool
}

// end is the index after the last instant.
func (r *recording) end() int64 {
	if len(r.runs) == 0 {
		return 0
	}
	last := r.runs[len(r.runs)-1]
	return last.Index + int64(last.Count)
}

func (r *recording) add(run ingest.Run) {
	run.Restart = false
	run.Planes = slices.Clone(run.Planes)
	for i := range run.Planes {
		run.Planes[i].Data = slices.Clone(run.Planes[i].Data)
		r.bytes += int64(len(run.Planes[i].Data))
	}
	r.runs = append(r.runs, run)
	r.instants += int64(run.Count)
}

// Watch is a Source that tells a run, once, why its frames keep coming out wrong. It keeps the first samples, and more
// from where trouble starts, and diagnoses those on a goroutine of its own.
type Watch struct {
	ingest.Source
	ctx    context.Context
	setup  Setup
	period int64
	log    zerolog.Logger

	mutex sync.Mutex
	// later is nil until there is trouble after the head.
	head, later *recording
	// opening gathers the first bytes, whose order is checked at once.
	opening *encoding
	pending *pipeline.Trouble
	// A sign for which no cause was found is not looked into again before its rest ends.
	rest     time.Duration
	restEnds map[pipeline.Sign]time.Time

	isBusy, hasSpoken bool
	diagnosing        sync.WaitGroup
}

// NewWatch wraps a run's source, and sets the config's OnTrouble. Call Finish after the run.
func NewWatch(ctx context.Context, source ingest.Source, c *pipeline.Config) *Watch {
	w := &Watch{
		Source: source, ctx: ctx, log: *c.Logger,
		setup: Setup{Pilots: c.Detect.Pilots, Frame: c.Frame, MaxDelay: c.MaxDelay, MaxCFO: c.MaxCFO},
		head:  &recording{}, opening: &encoding{}, rest: firstRest, restEnds: map[pipeline.Sign]time.Time{},
	}
	w.period = int64(w.setup.query().Period)
	c.OnTrouble = w.onTrouble
	return w
}

// Read implements ingest.Source.
func (w *Watch) Read(ctx context.Context) (ingest.Run, error) {
	run, err := w.Source.Read(ctx)
	if err != nil || run.Count == 0 {
		return run, err
	}
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if w.hasSpoken {
		return run, nil
	}
	if run.Restart { // earlier samples say nothing of the new timeline
		w.head, w.later, w.pending = &recording{}, nil, nil
	}
	if current := cmp.Or(w.later, w.head); !current.isFull {
		current.add(run)
		hasEnough := current.instants >= recordedFrames*w.period && (current.bytes >= leastFileBytes || w.Info().Live)
		current.isFull = hasEnough || current.bytes >= recordBytes
	}
	if w.opening != nil {
		w.opening.keepBytes(run)
		if len(w.opening.bytes) == keptBytes {
			w.checkByteOrder()
		}
	}
	w.startIfReady()
	return run, nil
}

// checkByteOrder needs no trouble: small integers in the wrong order still give detections, at absurd powers.
func (w *Watch) checkByteOrder() {
	if doubt := w.opening.byteOrderDoubt(); doubt != "" {
		w.log.Warn().Msg(doubt)
		w.fallSilent()
	}
	w.opening = nil
}

func (w *Watch) fallSilent() {
	w.hasSpoken = true
	w.head, w.later, w.pending = nil, nil, nil
}

func (w *Watch) onTrouble(t pipeline.Trouble) {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	isNews := w.pending == nil || t.Sign > w.pending.Sign
	if w.hasSpoken || !isNews || time.Now().Before(w.restEnds[t.Sign]) {
		return
	}
	w.pending = &t
	w.later = nil
	if w.head.isFull && t.Sample+checkpointFrames*w.period > w.head.end() {
		w.later = &recording{}
	}
	w.startIfReady()
}

func (w *Watch) startIfReady() {
	if w.pending != nil && !w.isBusy && cmp.Or(w.later, w.head).isFull {
		w.start()
	}
}

// start diagnoses the pending trouble.
func (w *Watch) start() {
	trouble := *w.pending
	runs := slices.Clone(w.head.runs)
	if w.later != nil {
		runs = append(runs, w.later.runs...)
	}
	w.pending, w.later = nil, nil
	w.isBusy = true
	info := w.Info()
	w.log.Debug().Int64("frame", trouble.Frame).Msgf("%v: looking for a cause", trouble.Sign)
	w.diagnosing.Go(func() {
		message := w.diagnose(info, runs, trouble)
		if message == "" && trouble.Sign == pipeline.PoorFit {
			message = trouble.Advice()
		}
		w.mutex.Lock()
		defer w.mutex.Unlock()
		w.isBusy = false
		for sign := range trouble.Sign + 1 {
			w.restEnds[sign] = time.Now().Add(w.rest)
		}
		if w.pending != nil && w.pending.Sign <= trouble.Sign { // it came while this one was looked into
			w.pending, w.later = nil, nil
		}
		w.rest = min(2*w.rest, longestRest)
		if message != "" && !w.hasSpoken {
			w.log.Warn().Int64("frame", trouble.Frame).Msgf("%v: %s", trouble.Sign, message)
			w.fallSilent()
		}
	})
}

func (w *Watch) diagnose(info ingest.Info, runs []ingest.Run, t pipeline.Trouble) string {
	s := newSurvey(info)
	s.excerpts.keepsAll = true
	for _, run := range runs {
		if w.ctx.Err() != nil || s.add(run) != nil {
			return ""
		}
	}
	if s.finish() != nil {
		return ""
	}
	return s.Diagnose(w.ctx, w.setup, t.Sample, t.Sign == pipeline.NoDevice)
}

// Finish says what is still to be said, from the samples that there are.
func (w *Watch) Finish() {
	w.diagnosing.Wait()
	w.mutex.Lock()
	if w.opening != nil && !w.hasSpoken {
		w.checkByteOrder()
	}
	if w.pending != nil {
		w.start()
	}
	w.mutex.Unlock()
	w.diagnosing.Wait()
}
