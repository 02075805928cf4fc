package inspect

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/pilotset"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

const (
	// searchFlops bounds the matched filtering of one search to a few seconds.
	searchFlops   = 3e11
	firstSearch   = 12_000
	anchors       = 8
	periodsTried  = 3
	offsetsTried  = 24
	framesChecked = 24
	checkRate     = 1e-4
	shortestQuiet = 8
	longestQuiet  = 512
)

// Query is what is known of the signal. Period is 0 if it is not, and Shift is in cycles per sample.
type Query struct {
	Pilots   *mat.CDense
	Waveform waveform.Waveform
	Shift    float64
	Period   int
}

// Framing is what a search found.
type Framing struct {
	Period, Offset int
	IsConjugated   bool
	// Devices is the mean number detected in a frame, on the antennas searched.
	Devices float64
	// QuietLength is 0 if there is no silent window. QuietStart counts from the pilot.
	QuietStart, QuietLength int
	// Profile is the mean power over a frame from its pilot on, where 1 is the noise.
	Profile []float64

	evidence, noise float64
	first           int // the first pilot in the stretch
}

type searcher struct {
	Query
	stretch
	isConjugated bool
	length, span int
	modem        *waveform.Modem
	symbols      []complex64
	detector     *detect.Detector
	scores       []float64
}

// Search returns nil if no period and offset fit. It also returns how many samples it went through.
func (s *Survey) Search(ctx context.Context, q Query) (_ *Framing, searched int, err error) {
	length, devices := q.Pilots.Dims()
	detector, err := detect.New(detect.Config{Pilots: q.Pilots, Antennas: s.longest.antennas, Solver: "fast", Rule: detect.FalseAlarm(checkRate)})
	if err != nil {
		return nil, 0, err
	}
	var both [2]*searcher
	for i := range both {
		r := &searcher{
			Query: q, stretch: s.longest, isConjugated: i == 1, length: length, span: q.Waveform.Span(length),
			modem: waveform.NewModem(q.Waveform), symbols: make([]complex64, length*s.longest.antennas), detector: detector,
		}
		r.samples, both[i] = slices.Clone(r.samples), r
		for j := 0; r.isConjugated && j < len(r.samples); j++ {
			r.samples[j] = complex(real(r.samples[j]), -imag(r.samples[j]))
		}
		waveform.Rotate(r.samples, r.antennas, r.index, -q.Shift)
	}
	most := min(s.longest.instants()-both[0].span+1, max(int(searchFlops/float64(8*keptAntennas*length*devices)), 4*max(q.Period, both[0].span)))
	for reach := max(firstSearch, 4*q.Period); searched < most && ctx.Err() == nil; reach *= 4 {
		searched = min(reach, most)
		for _, r := range both {
			r.scoreUpTo(ctx, searched)
			if found := r.best(); found != nil {
				r.describe(found)
				return found, searched, nil
			}
		}
	}
	return nil, searched, ctx.Err()
}

func (r *searcher) block(at int) []complex64 {
	r.modem.Demodulate(r.symbols, r.samples[at*r.antennas:][:r.span*r.antennas], r.antennas, 0)
	return r.symbols
}

// scoreUpTo rates each position by the largest share of its block's energy that lies along one pilot.
func (r *searcher) scoreUpTo(ctx context.Context, end int) {
	_, devices := r.Pilots.Dims()
	k := kernel.Paths()[0].Single
	atoms, block, energies := k.NewMatrix(r.length, devices), k.NewMatrix(r.length, r.antennas), kernel.Aligned[float32](devices+k.Lanes)
	for id := range devices {
		atoms.PutColumn(id, pilotset.UnitColumn(r.Pilots, id), 1)
	}
	for at := len(r.scores); at < end && ctx.Err() == nil; at++ {
		total := float32(1e-20)
		for i, x := range r.block(at) {
			total += real(x)*real(x) + imag(x)*imag(x)
			block.Put(i/r.antennas, i%r.antennas, real(x), imag(x))
		}
		k.Measure(nil, energies, nil, block, kernel.Full, r.antennas, atoms, nil, devices)
		r.scores = append(r.scores, float64(slices.Max(energies[:devices])/total))
	}
}

// falling lists the indices of values from the largest down.
func falling(values []float64) []int {
	order := make([]int, len(values))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(values[b], values[a]) })
	return order
}

// periods lists those at which the highest scores recur most surely.
func (r *searcher) periods() []int {
	if r.Period != 0 {
		return []int{r.Period}
	}
	order, surprise := falling(r.scores), make([]float64, len(r.scores))
	for rank, at := range order {
		surprise[at] = -distuv.UnitNormal.Quantile((float64(rank) + 0.5) / float64(len(order)))
	}
	strength := make([]float64, len(surprise)/2+r.span)
	for _, anchor := range order[:min(anchors, len(order))] {
		for period := r.Waveform.Reach(r.length); period < len(strength); period++ {
			sum, count := -surprise[anchor], -1.0
			for at := anchor % period; at < len(surprise); at += period {
				sum, count = sum+surprise[at], count+1
			}
			strength[period] = max(strength[period], sum/math.Sqrt(max(count, 1)))
		}
	}
	return slices.DeleteFunc(falling(strength)[:min(periodsTried, len(strength))], func(period int) bool { return strength[period] <= 0 })
}

// best lets the real detector judge the likeliest offsets, since payloads and beacons can score high too.
func (r *searcher) best() (found *Framing) {
	for _, period := range r.periods() {
		folded := make([]float64, min(period, len(r.scores)))
		for at, score := range r.scores {
			folded[at%period] += score / float64((len(r.scores)-1-at%period)/period+1)
		}
		for _, first := range falling(folded)[:min(offsetsTried, len(folded))] {
			if f := r.check(period, first); f != nil && (found == nil || f.evidence > found.evidence) {
				found = f
			}
		}
		if found != nil {
			return r.shortest(found)
		}
	}
	return nil
}

// shortest makes sure that the period is not a multiple of the true one.
func (r *searcher) shortest(found *Framing) *Framing {
	for divisor := min(found.Period/r.Waveform.Reach(r.length), 64); divisor > 1 && r.Period == 0; divisor-- {
		if period := found.Period / divisor; found.Period%divisor == 0 {
			if f := r.check(period, found.first%period); f != nil && f.Devices > 0.75*found.Devices {
				return f
			}
		}
	}
	return found
}

// check returns nil unless the frames hold far more devices than false alarms explain, and most frames add to that.
func (r *searcher) check(period, first int) *Framing {
	f := &Framing{Period: period, first: first, IsConjugated: r.isConjugated}
	_, devices := r.Pilots.Dims()
	var result detect.Result
	frames, busy, ids := 0.0, 0.0, map[int]bool{}
	available := (min(len(r.scores)+3*period, r.instants()-r.span) - first) / period
	for i := range min(available+1, framesChecked) {
		at := first + period*(i*max(available+1, framesChecked)/framesChecked)
		if r.detector.Detect(detect.Block{Samples: r.block(at)}, &result) != nil {
			return nil
		}
		frames, busy, f.noise = frames+1, busy+float64(min(len(result.Devices), 1)), f.noise+result.NoisePower
		for _, device := range result.Devices {
			f.Devices, f.evidence, ids[device.ID] = f.Devices+1, f.evidence+math.Log(device.Margin), true
		}
	}
	chance := 3 * checkRate * float64(devices) * frames
	if frames < 2 || busy < max(frames/4, 2) || f.Devices < chance+5*math.Sqrt(chance) || f.evidence < 4+0.2*f.Devices && f.evidence < 12 {
		return nil
	} else if len(ids) <= 2 && f.evidence < math.Ln2*f.Devices { // a beacon gives the same weak false alarm in each frame
		return nil
	}
	f.Devices, f.evidence, f.noise = f.Devices/frames, f.evidence/frames, f.noise/frames
	return f
}

// describe adds the offset in the whole stream, the power over a frame, and the longest stretch of plain noise.
func (r *searcher) describe(f *Framing) {
	pilot := f.first + r.Waveform.Tail()
	f.Offset = int((r.index + int64(pilot)) % int64(f.Period))
	frames := max(min((r.instants()-pilot)/f.Period, len(r.scores)/f.Period+1), 1)
	f.Profile = make([]float64, f.Period)
	live := 0.0
	for m := range r.antennas {
		if r.samples[m] != 0 || r.samples[len(r.samples)-r.antennas+m] != 0 {
			live++
		}
	}
	for i, x := range r.samples[pilot*r.antennas : min((pilot+frames*f.Period)*r.antennas, len(r.samples))] {
		f.Profile[i/r.antennas%f.Period] += float64(real(x)*real(x)+imag(x)*imag(x)) / (f.noise * live * float64(frames))
	}
	between := f.Profile[min(r.Waveform.Length(r.length), f.Period):]
	if len(between) < shortestQuiet {
		return
	}
	// The detector's noise may be a little off, so the quietest samples set the floor if they are near it.
	floor, scatter := slices.Sorted(slices.Values(between))[shortestQuiet/2], 1/math.Sqrt(live*float64(frames))
	for i, run := 0, 0; i < len(between) && floor < 1.12; i++ {
		if run++; between[i] > floor*(1.03+8*scatter) {
			run = 0
		} else if run >= shortestQuiet && run > f.QuietLength {
			f.QuietStart, f.QuietLength = f.Period-len(between)+i+1-run, run
		}
	}
	if f.QuietLength > longestQuiet {
		f.QuietStart, f.QuietLength = f.QuietStart+min((f.QuietLength-longestQuiet)/2, longestQuiet), longestQuiet
	}
}
