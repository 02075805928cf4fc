package covariance

import (
	"math/rand/v2"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

func TestTheDenseModelTakesOverWhenStepsBringTooManyAtoms(t *testing.T) {
	b := &bench{T: t, rng: rand.New(rand.NewPCG(1, 2)), path: kernel.Paths()[0], tolerance: 1e-9}
	b.drawAtoms(LongPilot, 45)
	b.Model = NewDouble(b.dictionary, 3)
	b.loadBlock(3)
	b.Factor(b.gamma)
	b.Invert()
	wasDense := b.Model.(*thin[float64]).isDense
	for n := range b.gamma {
		d, _ := b.Probe(n)
		b.Change(0.01, d)
		b.gamma[n] += 0.01
	}
	if wasDense || !b.Model.(*thin[float64]).isDense {
		t.Fatal("it did not go from thin to dense")
	}
	d, e := b.Probe(7)
	want := b.oracle()
	b.near("d and e", list(d, e), list(want.d[7], want.e[7]))
}
