package detect

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/solver"
)

// mostCustomShare is the most that an atom of a custom solver may hold, as a multiple of all that the block does.
const mostCustomShare = 100

func (f *fit) solveCustom() (solver.Outcome, error) {
	problem := Problem{Atoms: make([][]complex128, f.atoms.Count)}
	for n := range problem.Atoms {
		problem.Atoms[n] = f.atoms.Atom(n)
	}
	values := make([]complex128, 0, f.rows*f.block.live)
	for i, x := range f.block.white {
		if level := f.block.levels[i%f.Antennas]; level > 0 {
			values = append(values, complex128(x)/complex(math.Sqrt(level), 0))
		}
	}
	problem.Samples = mat.NewCDense(f.rows, f.block.live, values)
	clear(f.grid.Gamma)
	iterations, err := f.CustomSolver(problem, f.grid.Gamma)
	if err != nil {
		return solver.Outcome{}, fmt.Errorf("custom solver: %w", err)
	}
	most := mostCustomShare * (f.block.trace() + float64(f.rows))
	for n, power := range f.grid.Gamma {
		if !(power >= 0 && power*f.atoms.Energy[n] <= most) {
			return solver.Outcome{}, fmt.Errorf("custom solver: power %v of atom %d is out of range", power, n)
		}
	}
	return solver.Outcome{Iterations: iterations, Converged: true}, nil
}
