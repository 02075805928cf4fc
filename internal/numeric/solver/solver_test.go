package solver

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/covariance"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

// load gives a Solver the atoms and a block with the sample covariance I + Σ powers[n]·aₙaₙᴴ exactly. The powers are then the
// minimum of the likelihood, whatever the number of antennas that the Solver is told.
func load(atoms [][]complex128, powers []float64, antennas float64) *Solver {
	const amplitude = 64
	rows, columns := len(atoms[0]), len(atoms[0])+len(atoms)
	dictionary := covariance.NewDictionary(kernel.Paths()[0], rows, len(atoms))
	block, weights := make([]complex64, rows*columns), slices.Repeat([]float64{1.0 / amplitude}, columns)
	for i := range rows {
		block[i*columns+i] = amplitude
	}
	for n, atom := range atoms {
		dictionary.Set(n, atom)
		weights[rows+n] = math.Sqrt(powers[n])
		for i, x := range atom {
			block[i*columns+rows+n] = complex64(x)
		}
	}
	s := New(dictionary)
	s.Model, s.Antennas = covariance.NewDouble(dictionary, columns), antennas
	s.Model.Load(block, weights)
	return s
}

// randomAtoms differ in their energy.
func randomAtoms(rows, count int) (atoms [][]complex128) {
	rng := rand.New(rand.NewPCG(5, 6))
	for range count {
		atom, size := make([]complex128, rows), 0.7+rng.Float64()
		for i := range atom {
			atom[i] = cmplx.Rect(size, 2*math.Pi*rng.Float64())
		}
		atoms = append(atoms, atom)
	}
	return atoms
}

// orthogonalAtoms are 7, of energy 28. Each power then has a likelihood of its own.
func orthogonalAtoms() (atoms [][]complex128) {
	const rows = 7
	for n := range rows {
		atom := make([]complex128, rows)
		for i := range atom {
			atom[i] = cmplx.Rect(2, 2*math.Pi*float64(n*i)/float64(rows))
		}
		atoms = append(atoms, atom)
	}
	return atoms
}

func sparse(count int, powers map[int]float64) []float64 {
	all := make([]float64, count)
	for n, power := range powers {
		all[n] = power
	}
	return all
}

func checkPowers(t *testing.T, what string, got, want []float64, share, amount float64) {
	t.Helper()
	for n := range want {
		if !(got[n] >= 0 && math.Abs(got[n]-want[n]) <= share*want[n]+amount) {
			t.Errorf("%s: power %d is %.5g, want %.5g", what, n, got[n], want[n])
		}
	}
}

var methods = map[string]func(*Solver) Outcome{"sca": (*Solver).SCA, "fast": (*Solver).Fast, "cwo": (*Solver).CWO, "em": (*Solver).EM}

func TestEveryMethodFindsTheMinimum(t *testing.T) {
	want := sparse(67, map[int]float64{0: 0.3, 9: 5, 30: 1.1, 31: 0.08, 66: 2})
	for name, solve := range methods {
		for _, antennas := range []float64{5, 42} {
			s := load(randomAtoms(17, 67), want, antennas)
			for range 2 { // the second starts from what the first left
				o := solve(s)
				if o.Failed || o.CutShort || !o.Converged && name != "em" {
					t.Errorf("%s: %+v", name, o)
				}
				share, amount := 0.005, 0.001
				switch name {
				case "fast": // it stops within a few percent
					share, amount = 0.04, 0.003
				case "em": // a silent atom's power falls only as one over the iterations
					amount = 0.007
				}
				checkPowers(t, name, s.Gamma, want, share, amount)
			}
		}
	}
}

func TestABudgetCutsEveryMethodShort(t *testing.T) {
	for name, solve := range methods {
		s := load(randomAtoms(17, 67), sparse(67, map[int]float64{3: 40, 9: 5}), 42)
		s.Budget.Iterations = 1
		if o := solve(s); o != (Outcome{Iterations: 1, CutShort: true}) {
			t.Errorf("%s: %+v", name, o)
		}
	}
}

func TestSCATakesThePapersSteps(t *testing.T) {
	const energy, power = 28, 3
	s, want, step := load(orthogonalAtoms(), sparse(7, map[int]float64{2: power}), 42), 0.0, 0.99
	for s.Budget.Iterations = 1; s.Budget.Iterations <= 4; s.Budget.Iterations++ {
		d := energy / (1 + want*energy)
		want += step * (math.Sqrt((1+power*energy)/(1+want*energy)) - 1) / d
		step *= 1 - 0.05*step
		s.SCA()
		checkPowers(t, "sca", s.Gamma, sparse(7, map[int]float64{2: want}), 1e-6, 1e-7)
	}
}

func TestPursuitStopsByEachRule(t *testing.T) {
	powers := map[int]float64{0: 0.5, 1: 4, 3: 2, 5: 0.1}
	for _, c := range []struct {
		until Pursuit
		found []int
	}{
		{Pursuit{Devices: 7, Group: 1, Count: 2}, []int{1, 3}},
		{Pursuit{Devices: 7, Group: 1, Count: 7, Power: 0.4}, []int{0, 1, 3}},
		{Pursuit{Devices: 7, Group: 1, Count: 7, Ratio: 16}, []int{1, 3}}, // the next has 1 + 0.5·28
		{Pursuit{Devices: 3, Group: 2, Count: 3}, []int{0, 1, 3, 5}},
	} {
		s, want := load(orthogonalAtoms(), sparse(7, powers), 42), make([]float64, 7)
		for _, n := range c.found {
			want[n] = powers[n]
		}
		if o := s.MP(c.until); !o.Converged || o.Iterations != len(c.found) {
			t.Errorf("%+v: %+v", c.until, o)
		}
		checkPowers(t, "mp", s.Gamma, want, 1e-5, 0)
	}
}

func TestSweepMovesOnlyTheListedAtoms(t *testing.T) {
	s := load(orthogonalAtoms(), sparse(7, map[int]float64{1: 4, 3: 2}), 42)
	s.Gamma[3], s.Gamma[4], s.Gamma[6] = 9, 1, 0.5
	if !s.Sweep([]int32{3, 4}, 3) {
		t.Fatal("Σ could not be factored")
	}
	checkPowers(t, "sweep", s.Gamma, sparse(7, map[int]float64{3: 2, 6: 0.5}), 1e-5, 1e-7)
}

func TestRatioIsTheStatisticWithoutTheAtom(t *testing.T) {
	// Alone in Σ, an atom of energy 28 and power 3 has d = 28/85. A block with 11 times the noise along it gives e = 11·28/85².
	if got := Ratio(3, 28.0/85, 11*28.0/(85*85)); math.Abs(got-11) > 1e-9 {
		t.Errorf("ratio %v, want 11", got)
	}
}

// posterior integrates an orthogonal atom's likelihood ratio over a log-uniform prior of u = γ‖a‖².
func posterior(antennas, ratio, low, high float64) (evidence, meanU float64) {
	const steps = 2000
	total := 0.0
	for i := range steps {
		u := low * math.Pow(high/low, (float64(i)+0.5)/steps)
		weight := math.Exp(antennas*(ratio*u/(1+u)-math.Log1p(u))) / steps
		total += weight
		meanU += weight * u
	}
	return math.Log(total), meanU / total
}

func TestRefineGivesThePosteriorOfEachAtom(t *testing.T) {
	const energy, antennas = 28, 6
	powers := sparse(7, map[int]float64{1: 0.03, 2: 0.08, 3: 0.15, 4: 0.08, 5: 2})
	s := load(orthogonalAtoms(), powers, antennas)
	s.CWO()
	prior := Prior{LogOdds: []float64{-2, -3, -1, -4, 0.5, -2, -6}, Power: sparse(7, map[int]float64{4: 0.2})}
	got := Posterior{LogOdds: make([]float64, 7), Power: make([]float64, 7)}
	if !s.Refine(prior, &Grid{}, got) {
		t.Fatal("Σ could not be factored")
	}
	for n, power := range powers[:5] {
		low, high := 3/math.Sqrt(antennas), 2*powers[5]*energy
		if known := prior.Power[n] * energy; known > 0 {
			low, high = known/math.Pow(10, 0.2), known*math.Pow(10, 0.2)
		}
		evidence, meanU := posterior(antennas, 1+power*energy, low, high)
		// The grid's steps of 0.4 in ln u limit the accuracy.
		if math.Abs(got.LogOdds[n]-prior.LogOdds[n]-evidence) > 0.2 || math.Abs(got.Power[n]*energy/meanU-1) > 0.1 {
			t.Errorf("atom %d has log-odds %.3f and power %.4f, want %.3f and %.4f",
				n, got.LogOdds[n], got.Power[n], prior.LogOdds[n]+evidence, meanU/energy)
		}
		if want := got.Power[n] / (1 + math.Exp(-got.LogOdds[n])); math.Abs(s.Gamma[n]-want) > 0.02/energy {
			t.Errorf("atom %d keeps the power %.4f, want %.4f", n, s.Gamma[n], want)
		}
	}
	checkPowers(t, "a sure atom", got.Power[5:6], powers[5:6], 1e-5, 0)
}

func TestQuietAndLoudPilotsAreFoundAlike(t *testing.T) {
	received := map[int]float64{0: 0.3, 9: 5, 30: 1.1}
	for _, name := range []string{"fast", "cwo"} {
		atoms, want := randomAtoms(17, 67), sparse(67, received)
		for n, amplitude := range map[int]float64{0: 0.01, 30: 30} {
			cmplxs.ScaleReal(amplitude, atoms[n])
			want[n] /= amplitude * amplitude
		}
		s := load(atoms, want, 42)
		methods[name](s)
		for n := range received {
			checkPowers(t, name, s.Gamma[n:], want[n:n+1], 0.04, 0)
		}
	}
}
