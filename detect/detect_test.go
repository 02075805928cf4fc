package detect_test

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

var solvers = []string{"sca", "fast", "cwo", "em", "mp"}

// realForm writes a complex matrix as a real one of twice the size, for gonum's solvers.
func realForm(rows, cols int, at func(i, j int) complex128) *mat.Dense {
	m := mat.NewDense(2*rows, 2*cols, nil)
	for i := range rows * cols {
		r, c := i/cols, i%cols
		x := at(r, c)
		m.Set(r, c, real(x))
		m.Set(rows+r, cols+c, real(x))
		m.Set(rows+r, c, imag(x))
		m.Set(r, cols+c, -imag(x))
	}
	return m
}

// algorithm2 is the paper's, in float64, with none of the product's code.
func algorithm2(s scene.Scene, pilots *mat.CDense, block []complex64, iterations int) []float64 {
	a := realForm(s.Length, s.Devices, pilots.At)
	y := realForm(s.Length, s.Antennas, func(i, j int) complex128 { return complex128(block[i*s.Antennas+j]) })
	gamma, step := make([]float64, s.Devices), 0.99
	for range iterations {
		var sigma, filters, outputs mat.Dense
		sigma.Product(a, mat.NewDiagDense(2*s.Devices, slices.Concat(gamma, gamma)), a.T())
		for i := range 2 * s.Length {
			sigma.Set(i, i, sigma.At(i, i)+1)
		}
		_ = filters.Solve(&sigma, a)
		outputs.Mul(y.T(), &filters)
		distance := 0.0
		for n := range gamma {
			d, e := mat.Dot(a.ColView(n), filters.ColView(n)), mat.Dot(outputs.ColView(n), outputs.ColView(n))/float64(s.Antennas)
			change := max(gamma[n]+(math.Sqrt(e/d)-1)/d, 0) - gamma[n]
			gamma[n], distance = gamma[n]+step*change, distance+change*change
		}
		if step *= 1 - 0.05*step; distance < 1e-6 {
			break
		}
	}
	return gamma
}

func draw(s scene.Scene, seed uint64) (*mat.CDense, []scene.Sender, detect.Block) {
	rng := scene.Random(seed, 0)
	pilots, senders := scene.QPSKPilots(s.Length, s.Devices, rng), s.Draw(rng)
	return pilots, senders, detect.Block{Samples: s.Block(rng, pilots, senders), Noise: s.UnitNoise()}
}

func solve(t testing.TB, c detect.Config, block detect.Block) (r detect.Result) {
	t.Helper()
	kit.Check(t, kit.Must(detect.New(c)).Detect(block, &r))
	return r
}

func ids(r detect.Result) (list []int) {
	for _, d := range r.Devices {
		list = append(list, d.ID)
	}
	return list
}

func senderIDs(senders []scene.Sender) (list []int) {
	for _, s := range senders {
		list = append(list, s.ID)
	}
	return list
}

func TestSCAIsAlgorithm2OnEveryPath(t *testing.T) {
	for _, s := range []scene.Scene{
		{Length: 20, Devices: 90, Antennas: 24, Active: 12, MinSNR: -15},
		{Length: 17, Devices: 41, Antennas: 3, Active: 4, MaxSNR: 15},
		{Length: 21, Devices: 7, Antennas: 15, Active: 3, MaxSNR: 10},
		{Length: 13, Devices: 50, Antennas: 33, Active: 6, MinSNR: -10, MaxSNR: 50},
		{Length: 1, Devices: 1, Antennas: 1, Active: 1, MinSNR: 20, MaxSNR: 20},
	} {
		pilots, _, block := draw(s, 1)
		want := algorithm2(s, pilots, block.Samples, 50)
		for _, path := range kernel.Paths() {
			r := solve(t, detect.Config{Pilots: pilots, Antennas: s.Antennas, Rule: detect.Threshold(0), Kernel: path.Name, PaperModel: true}, block)
			for n, power := range want {
				if math.Abs(r.Devices[n].Power-power) > 1e-3*(power+1) {
					t.Fatalf("%+v on %s: device %d has %v, want %v", s, path.Name, n, r.Devices[n].Power, power)
				}
			}
		}
	}
}

// Algorithm 2 stops short of the optimum, and so does the default solver, from another side.
func TestTheScreenedSCAEndsWhereAlgorithm2Does(t *testing.T) {
	for _, s := range []scene.Scene{
		{Length: 29, Devices: 120, Antennas: 33, Active: 12, MinSNR: -15},
		{Length: 21, Devices: 70, Antennas: 15, Active: 3, MaxSNR: 10},
		{Length: 13, Devices: 90, Antennas: 33, Active: 25, MinSNR: -10},
	} {
		pilots, _, block := draw(s, 2)
		c := detect.Config{Pilots: pilots, Antennas: s.Antennas, Rule: detect.Threshold(0)}
		r := solve(t, c, block)
		for n, power := range algorithm2(s, pilots, block.Samples, 50) {
			if math.Abs(r.Devices[n].Power-power) > 0.005*(power+1) {
				t.Fatalf("%+v: device %d has %v, want %v", s, n, r.Devices[n].Power, power)
			}
		}
		c.PaperModel = true
		if whole := solve(t, c, block).Iterations; (r.Iterations < whole) != (s.Active < s.Length) {
			t.Errorf("%+v: %d iterations, and %d from zero", s, r.Iterations, whole)
		}
	}
}

// Any decay of the step reaches the same optimum, so it shows only on the way there.
func TestSCATakesAlgorithm2sSteps(t *testing.T) {
	s := scene.Scene{Length: 20, Devices: 90, Antennas: 24, Active: 12, MinSNR: -15}
	pilots, _, block := draw(s, 1)
	r := solve(t, detect.Config{Pilots: pilots, Antennas: s.Antennas, Rule: detect.Threshold(0), MaxIterations: 3}, block)
	for n, power := range algorithm2(s, pilots, block.Samples, 3) {
		if math.Abs(r.Devices[n].Power-power) > 1e-4*(power+0.1) {
			t.Fatalf("device %d has %v after three steps, want %v", n, r.Devices[n].Power, power)
		}
	}
}

func TestNoDecisionChangesWithScale(t *testing.T) {
	s := scene.Paper(30, 16, 8)
	pilots, _, block := draw(s, 2)
	scaledPilots, scaled := mat.NewCDense(s.Length, s.Devices, nil), detect.Block{Noise: slices.Repeat([]float64{0x1p-40}, s.Antennas)}
	for i := range s.Length * s.Devices {
		scaledPilots.Set(i/s.Devices, i%s.Devices, 128*pilots.At(i/s.Devices, i%s.Devices))
	}
	for _, x := range block.Samples {
		scaled.Samples = append(scaled.Samples, x*0x1p-20)
	}
	for _, name := range solvers {
		plain := solve(t, detect.Config{Pilots: pilots, Antennas: s.Antennas, Solver: name}, block)
		other := solve(t, detect.Config{Pilots: scaledPilots, Antennas: s.Antennas, Solver: name}, scaled)
		if !slices.Equal(ids(plain), ids(other)) || math.Abs(other.Devices[0].Power*0x1p54/plain.Devices[0].Power-1) > 1e-3 {
			t.Errorf("%s: %v became %v", name, ids(plain), ids(other))
		}
	}
}

func configs(s scene.Scene, pilots *mat.CDense) (all []detect.Config) {
	for _, name := range solvers {
		for _, rule := range []detect.Rule{detect.TopK(s.Active), detect.FalseAlarm(1e-7), detect.Threshold(0.4)} {
			for _, refine := range []bool{false, true} {
				all = append(all, detect.Config{
					Pilots: pilots, Antennas: s.Antennas, Solver: name, Rule: rule, Refine: refine, MaxCFO: s.MaxCFO, MaxDelay: s.MaxDelay,
				})
			}
		}
	}
	if testing.Short() { // under emulation, a sample that still has every rule
		return []detect.Config{all[1], all[8], all[17], all[26]}
	}
	return all
}

func TestEveryCombinationFindsStrongDevicesWhateverCameBefore(t *testing.T) {
	plain := scene.Scene{Length: 24, Devices: 40, Antennas: 16, Active: 3, MinSNR: 3, MaxSNR: 10}
	shifted := plain
	shifted.MaxCFO, shifted.MaxDelay = 0.01, 1
	for _, s := range []scene.Scene{plain, shifted} {
		pilots, senders, block := draw(s, 3)
		_, _, earlier := draw(s, 4)
		for _, c := range configs(s, pilots) {
			for _, noise := range [][]float64{block.Noise, nil} {
				d, b := kit.Must(detect.New(c)), detect.Block{Samples: block.Samples, Noise: noise}
				var first, again detect.Result
				kit.Check(t, errors.Join(d.Clone().Detect(b, &first), d.Detect(earlier, &again), d.Detect(b, &again)))
				if !slices.Equal(ids(first), senderIDs(senders)) || !reflect.DeepEqual(first.Devices, again.Devices) {
					t.Fatalf("%s, %v, refine %v, blind %v: %v then %v, want %v",
						c.Solver, c.Rule, c.Refine, noise == nil, ids(first), ids(again), senderIDs(senders))
				}
				for k, found := range first.Devices {
					if found.Delay != senders[k].Delay || math.Abs(found.CFO-senders[k].CFO) > 1e-3 {
						t.Fatalf("%s: fitted %+v for %+v", c.Solver, found, senders[k])
					}
				}
			}
		}
	}
}

func TestDetectAllocatesNothing(t *testing.T) {
	s := scene.Scene{Length: 12, Devices: 30, Antennas: 8, Active: 3, MaxSNR: 10}
	pilots, _, block := draw(s, 5)
	for _, c := range configs(s, pilots) {
		d, r := kit.Must(detect.New(c)), &detect.Result{}
		for _, b := range []detect.Block{block, {Samples: block.Samples}} {
			// The count is the whole process's, so the runtime's own allocations may spoil one measurement.
			measure := func() float64 { return testing.AllocsPerRun(1, func() { _ = d.Detect(b, r) }) }
			if count := min(measure(), measure(), measure()); count != 0 {
				t.Errorf("%s, %v: %v allocations", c.Solver, c.Rule, count)
			}
		}
	}
}

func TestSilenceDamageAndBudgets(t *testing.T) {
	s := scene.Paper(30, 8, 5)
	pilots, _, block := draw(s, 6)
	zeros := make([]complex64, len(block.Samples))
	for _, c := range configs(s, pilots) {
		for _, noise := range [][]float64{block.Noise, nil} {
			r := solve(t, c, detect.Block{Samples: zeros, Noise: noise})
			if want := c.Rule == detect.TopK(5); want != (len(r.Devices) == 5) || !want && len(r.Devices) != 0 || math.IsNaN(r.Misfit) {
				t.Errorf("%s, %v on zeros: %+v", c.Solver, c.Rule, r)
			}
		}
		if c.MaxIterations = 1; !solve(t, c, block).CutShort && c.Rule == detect.TopK(5) {
			t.Errorf("%s was not cut short", c.Solver)
		}
	}
	if r := solve(t, detect.Config{Pilots: pilots, Antennas: 8, TimeBudget: 1}, block); !r.CutShort || r.Converged || r.Iterations != 1 {
		t.Errorf("a nanosecond gave %+v", r)
	}
	block.Samples[7] = complex64(cmplx.Inf())
	if err := kit.Must(detect.New(detect.Config{Pilots: pilots, Antennas: 8})).Detect(block, &detect.Result{}); !errors.Is(err, detect.ErrNotFinite) {
		t.Errorf("infinity gave %v", err)
	}
}

func TestBlindNoiseSeesPastDCAndUnequalAntennas(t *testing.T) {
	s := scene.Scene{Length: 30, Devices: 100, Antennas: 24, Active: 5, MinSNR: -3, MaxSNR: 20}
	pilots, senders, block := draw(s, 7)
	for i := range block.Samples {
		block.Samples[i] = (block.Samples[i] + 5) * complex(float32(1+3*(i%2)), 0)
	}
	c := detect.Config{Pilots: pilots, Antennas: s.Antennas, Rule: detect.FalseAlarm(1e-5), DCShape: slices.Repeat([]complex128{1}, s.Length)}
	r := solve(t, c, detect.Block{Samples: block.Samples})
	if !slices.Equal(ids(r), senderIDs(senders)) || math.Abs(r.NoisePower/8.5-1) > 0.2 || r.Noise[1] < 3*r.Noise[0] || r.NoiseUnreliable {
		t.Errorf("found %v with noise %v", ids(r), r.Noise)
	}
	crowded := scene.Paper(20, 60, 40)
	pilots, _, block = draw(crowded, 7)
	if !solve(t, detect.Config{Pilots: pilots, Antennas: 60}, detect.Block{Samples: block.Samples}).NoiseUnreliable {
		t.Error("twice as many devices as symbols, and no warning")
	}
}

func TestRefineIsCalibratedAndUsesWhatIsKnown(t *testing.T) {
	kit.SkipIfShort(t, "Monte Carlo")
	s := scene.Scene{Length: 16, Devices: 80, Antennas: 20, Active: 8, MinSNR: -14, MaxSNR: -2}
	rng := scene.Random(8, 0)
	c := detect.Config{
		Pilots: scene.QPSKPilots(s.Length, s.Devices, rng), Antennas: s.Antennas, Solver: "fast", Refine: true, Rule: detect.Threshold(0),
	}
	informed := c
	informed.ActivityRates = slices.Repeat([]float64{1e-4}, s.Devices)
	var claimed, active, count, doubting float64
	for range 200 {
		senders := s.Draw(rng)
		block := detect.Block{Samples: s.Block(rng, c.Pilots, senders), Noise: s.UnitNoise()}
		doubted := solve(t, informed, block)
		for _, d := range solve(t, c, block).Devices {
			if d.Probability > 0.2 && d.Probability < 0.9 {
				claimed += d.Probability
				doubting += doubted.Devices[d.ID].Probability
				count++
				if slices.Contains(senderIDs(senders), d.ID) {
					active++
				}
			}
		}
	}
	if count < 100 || math.Abs(claimed-active)/count > 0.12 || doubting > claimed/3 {
		t.Errorf("of %v uncertain devices %v were active; claimed %v, and %v with a low prior", count, active, claimed, doubting)
	}
}

func TestBadConfigsAreRefusedByName(t *testing.T) {
	good, hollow := scene.QPSKPilots(8, 20, scene.Random(1, 1)), mat.NewCDense(1, 2, []complex128{1, 0})
	for words, c := range map[string]detect.Config{
		"column 1 is all zero": {Pilots: hollow, Antennas: 1},
		"antennas 5000":        {Pilots: good, Antennas: 5000},
		"top-k 21":             {Pilots: good, Antennas: 1, Rule: detect.TopK(21)},
		"false-alarm 0":        {Pilots: good, Antennas: 1, Rule: detect.FalseAlarm(0)},
		`solver "amp"`:         {Pilots: good, Antennas: 1, Solver: "amp"},
		`kernel "sse"`:         {Pilots: good, Antennas: 1, Kernel: "sse"},
		"max-cfo":              {Pilots: good, Antennas: 1, MaxCFO: 0.5},
	} {
		_, err := detect.New(c)
		kit.Refused(t, err, words)
	}
}

func BenchmarkDetect(b *testing.B) {
	large := scene.Paper(100, 64, 100)
	large.Devices = 3000
	for _, s := range []scene.Scene{scene.Paper(20, 40, 20), scene.Paper(30, 40, 20), scene.Paper(50, 40, 30), large} {
		rng := scene.Random(1, 0)
		pilots, blocks := scene.QPSKPilots(s.Length, s.Devices, rng), make([][]complex64, 32)
		for i := range blocks {
			blocks[i] = s.Block(rng, pilots, s.Draw(rng))
		}
		for _, name := range solvers {
			b.Run(fmt.Sprintf("L=%d/N=%d/%s", s.Length, s.Devices, name), func(b *testing.B) {
				d := kit.Must(detect.New(detect.Config{Pilots: pilots, Antennas: s.Antennas, Solver: name, Rule: detect.TopK(s.Active)}))
				r, noise := &detect.Result{}, s.UnitNoise()
				for i := 0; b.Loop(); i++ {
					kit.Check(b, d.Detect(detect.Block{Samples: blocks[i%len(blocks)], Noise: noise}, r))
				}
			})
		}
	}
}
