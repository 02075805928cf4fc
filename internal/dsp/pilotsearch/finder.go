// Package pilotsearch says how surely one of a cell's pilots starts at a place in an array's samples, and where exactly.
// It needs no noise power, and takes any gains and DC offsets.
package pilotsearch

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/peak"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/sweep"
)

const (
	// mostAntennas of a larger array are used, evenly spread.
	mostAntennas = 32
	// groupAtoms are scored at once, and a look can stop after any group.
	groupAtoms = 64
	// mostValues bounds the atoms' memory.
	mostValues = 1 << 26
	// offsetStep is in cycles over the pilot, and loses 0.9 dB at worst.
	offsetStep = 0.5
)

// Cell is what a Finder looks for. Frequencies are in cycles per sample.
type Cell struct {
	Waveform      waveform.Waveform
	Pilots        *mat.CDense
	Antennas      int
	MaxCFO, Shift float64
	Conjugate     bool
}

// Match is the pilot that fits best at a place.
type Match struct {
	ID         int
	At, Offset float64
	// Surprise is in nats. Where no pilot starts, it exceeds x less often than once in eˣ looks.
	Surprise float64
}

// Finder looks at one stretch of samples at a time.
type Finder struct {
	Cell
	rows, used   int   // symbols, and antennas
	chosen       []int // those antennas
	kernels      sweep.Kernels
	modem        *waveform.Modem
	interpolator waveform.Interpolator
	link         *waveform.Link
	beams        *beams

	offsets []float64
	count   int // of the atoms: each device at each offset
	groups  []*kernel.Matrix[float32]
	trial   *kernel.Matrix[float32] // one pilot at three offsets
	// freedom is a half for real pilots, which real payloads match more easily.
	freedom float64

	first                  int64
	samples, symbols, ones []complex64
	pilot, atom            []complex128
}

// New makes a Finder. Its errors name a flag.
func New(c Cell, path *kernel.Path) (*Finder, error) {
	rows, devices := c.Pilots.Dims()
	link, err := waveform.NewLink(waveform.Cell{Waveform: c.Waveform, Length: rows, MaxCFO: c.MaxCFO})
	if err != nil {
		return nil, err
	}
	k := path.Single
	f := &Finder{
		Cell: c, rows: rows, kernels: sweep.On(path), modem: waveform.NewModem(c.Waveform), link: link,
		trial: k.NewMatrix(rows, 3), freedom: 0.5, pilot: make([]complex128, rows), atom: make([]complex128, rows),
	}
	f.modem.Estimated, f.modem.Kernels, f.interpolator.Kernels = true, f.kernels, f.kernels
	steps := max(math.Ceil(2*c.MaxCFO*f.duration()/offsetStep-1e-9), 1)
	for i := range int(steps) {
		f.offsets = append(f.offsets, c.MaxCFO*((2*float64(i)+1)/steps-1))
	}
	if f.count = devices * len(f.offsets); f.count*rows > mostValues {
		return nil, fmt.Errorf("%d pilots of %d symbols at %d offsets are too many to search: lower max-cfo", devices, rows, len(f.offsets))
	}
	for i := range f.count {
		if i%groupAtoms == 0 {
			f.groups = append(f.groups, k.NewMatrix(rows, groupAtoms))
		}
		f.putAtom(f.groups[i/groupAtoms], i%groupAtoms, i%devices, f.offsets[i/devices])
		if slices.ContainsFunc(f.pilot, func(x complex128) bool { return imag(x) != 0 }) {
			f.freedom = 1
		}
	}
	f.use(min(c.Antennas, mostAntennas), k)
	return f, nil
}

func (f *Finder) use(antennas int, k *kernel.Set[float32]) {
	f.used, f.chosen, f.beams, f.symbols = antennas, nil, newBeams(k, f.rows, antennas), make([]complex64, f.rows*antennas)
	for m := range antennas {
		f.chosen = append(f.chosen, m*f.Antennas/antennas)
	}
}

// Narrowed is a cheaper Finder on so many antennas, or nil if this has no more. The two serve one goroutine.
func (f *Finder) Narrowed(antennas int) *Finder {
	if f.used <= antennas {
		return nil
	}
	narrow := *f
	narrow.use(antennas, f.beams.k)
	narrow.interpolator, narrow.ones = waveform.Interpolator{Kernels: f.kernels}, nil
	return &narrow
}

func (f *Finder) duration() float64 { return float64(f.Waveform.Length(f.rows)) }

func (f *Finder) putAtom(atoms *kernel.Matrix[float32], column, id int, offset float64) {
	for i := range f.pilot {
		f.pilot[i] = f.Pilots.At(i, id)
	}
	f.link.Receive(f.atom, f.pilot, 0, offset)
	atoms.PutColumn(column, f.atom, 1/max(cmplxs.Norm(f.atom, 2), 1e-300))
}

// Resolution is the samples by which a pilot must move to look like another signal.
func (f *Finder) Resolution() float64 { return f.Waveform.Resolution(f.rows) }

// Step is the distance between looks that miss no pilot. It is whole, or a half.
func (f *Finder) Step() float64 { return max(math.Floor(f.Resolution()/2), 0.5) }

// Needs is the samples that looks from one place to another need, with room to Refine them.
func (f *Finder) Needs(from, to float64) (first, end int64) {
	margin := f.Resolution() + float64(f.margin()+1)
	return int64(math.Floor(from - margin)), int64(math.Ceil(to+margin)) + int64(f.Waveform.Reach(f.rows))
}

func (f *Finder) margin() int {
	if f.Waveform.IsFiltered() {
		return f.Waveform.Tail()
	}
	return waveform.InterpolationReach
}

// Load takes interleaved samples, of which the first has the given index. It overwrites them, and keeps them until the next call.
func (f *Finder) Load(samples []complex64, first int64) {
	instants := len(samples) / f.Antennas
	for i := 0; f.used < f.Antennas && i < instants; i++ {
		for m, antenna := range f.chosen {
			samples[i*f.used+m] = samples[i*f.Antennas+antenna]
		}
	}
	f.samples, f.first = samples[:instants*f.used], first
	for len(f.ones) < instants {
		f.ones = append(f.ones, 1)
	}
	dc := f.symbols[:f.used]
	f.kernels.Combine(dc, f.samples, f.ones[:instants])
	for m, sum := range dc {
		if dc[m] = sum / complex(-float32(instants), 0); !(cmplx.Abs(complex128(sum)) <= math.MaxFloat32) { // NaN must not spread
			dc[m] = 0
		}
	}
	f.kernels.AddOuter(f.samples, f.ones[:instants], dc)
	for i := 0; f.Conjugate && i < len(f.samples); i++ {
		f.samples[i] = complex(real(f.samples[i]), -imag(f.samples[i]))
	}
	waveform.Rotate(f.samples, f.used, first, -f.Shift)
}

// read loads the beams with the block of a pilot that starts at a place.
func (f *Finder) read(at float64) bool {
	whole := math.Floor(at + 0.5)
	samples := f.samples[(int(int64(whole)-f.first)-f.margin())*f.used:]
	if f.Waveform.IsFiltered() {
		f.modem.Demodulate(f.symbols, samples[:f.Waveform.Span(f.rows)*f.used], f.used, at-whole)
	} else {
		f.interpolator.Read(f.symbols, samples, f.used, at-whole)
	}
	return f.beams.load(f.symbols)
}

// surprise allows for the number of atoms. A QPSK payload can match a QPSK pilot exactly, so there is a ceiling.
func (f *Finder) surprise(score float64) float64 {
	nats, ceiling := f.freedom*f.beams.surprise(score), float64(f.rows-1)*math.Log(4)
	if nats > ceiling {
		nats = ceiling + 1 - ceiling/nats // a better match still ranks higher
	}
	return nats - math.Log(float64(f.count))
}

// Look returns the best pilot at a place, or the first with enough surprise.
func (f *Finder) Look(at, enough float64) Match {
	if !f.read(at) {
		return Match{At: at, Surprise: math.Inf(-1)}
	}
	best, highest := 0, float32(0)
	for g, group := range f.groups {
		before := highest
		for i, score := range f.beams.score(group, min(f.count-g*groupAtoms, groupAtoms)) {
			if score > highest {
				best, highest = g*groupAtoms+i, score
			}
		}
		if highest > before && f.surprise(float64(highest)) >= enough {
			break
		}
	}
	if f.surprise(float64(highest)) < enough {
		f.beams.tighten()
	}
	devices := f.count / len(f.offsets)
	return Match{ID: best % devices, At: at, Offset: f.offsets[best/devices], Surprise: f.surprise(float64(highest))}
}

// Refine moves a match off the grids of places and offsets.
func (f *Finder) Refine(m Match) Match {
	step := offsetStep / 2 / f.duration()
	for i := range 3 {
		f.putAtom(f.trial, i, m.ID, m.Offset+float64(i-1)*step)
	}
	refined := m
	if f.read(m.At) && f.MaxCFO > 0 {
		scores := f.beams.score(f.trial, 3)
		refined.Offset += step * peak.Vertex(float64(scores[0]), float64(scores[1]), float64(scores[2]))
	}
	f.putAtom(f.trial, 0, m.ID, refined.Offset)
	loaded := func() float64 { return float64(f.beams.score(f.trial, 1)[0]) }
	scoreAt := func(at float64) float64 {
		if !f.read(at) {
			return math.NaN()
		}
		return loaded()
	}
	score := loaded()
	for _, share := range []float64{0.35, 0.15} {
		step := share * f.Resolution()
		refined.At += step * peak.Vertex(scoreAt(refined.At-step), score, scoreAt(refined.At+step))
		score = scoreAt(refined.At)
	}
	f.beams.tighten()
	if refined.Surprise = f.surprise(score); !(refined.Surprise > m.Surprise) {
		refined.Surprise = m.Surprise
	}
	return refined
}
