// Package beams finds the directions in which a block holds more noise than its antennas do.
//
// Whatever the model leaves of a strong device, such as its amplifier's distortion, its phase noise or its timing
// error, arrives from that device's direction. So does another system's burst. Left alone, it is explained by ghosts,
// and weak devices drown in it. Here the strong eigenbeams of YᴴY are found, what the detected pilots leave in them
// counts as their noise, and the block is whitened by it.
package beams

import (
	"math"
	"math/cmplx"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/eigen"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

const (
	// A beam is strong from a mean SNR of 1 at the antennas, and from strongSpreads times what noise alone gives one.
	// Learning the noise of weaker beams too costs weak devices.
	strongSpreads = 2
	// cappedSNR is the mean SNR at the antennas to which Cap brings a beam. A device still stands far over the bars of a
	// search then, and its distortion lies 10 dB under the noise.
	cappedSNR = 3
)

type matrix = kernel.Matrix[float64]

// Set is the beams of one block at a time. Powers are in units of the antennas' noise.
type Set struct {
	// Noise is that of each noisy beam, and Floor that of every other direction.
	Noise []float64
	Floor float64

	k              *kernel.Set[float64]
	rows, antennas int
	live           int
	scales         []float64 // 1/√noise of each antenna, or 0
	eigen          *eigen.Solver
	hermitian      []complex128
	vector         []complex128

	block, blockAdjoint *matrix // Y, in units of the noise
	gram                *matrix
	powers              []float64 // of the strong beams, per row
	vectors             *matrix   // V, antennas x strong
	vectorsAdjoint      *matrix
	signals             *matrix // Z = YV
	signalsAdjoint      *matrix
	mix                 *matrix // Q, strong x noisy: the noisy beams are VQ

	// What Whiten last used:
	whitenedNoise []float64
	whitenedFloor float64
	noisySignals  *matrix // ZQ
	directions    *matrix // (VQ)ᴴ

	scaledMix, noisyAdjoint, removed *matrix
	residual
}

// New makes a Set.
func New(path *kernel.Path, rows, antennas int) *Set {
	k, size := path.Double, min(rows, antennas)
	return &Set{
		k: k, rows: rows, antennas: antennas,
		Noise:          make([]float64, 0, size),
		scales:         make([]float64, antennas),
		eigen:          eigen.New(size),
		hermitian:      make([]complex128, size*size),
		vector:         make([]complex128, size),
		block:          k.NewMatrix(rows, antennas),
		blockAdjoint:   k.NewMatrix(antennas, rows),
		gram:           k.NewMatrix(size, size),
		powers:         make([]float64, 0, size),
		vectors:        k.NewMatrix(antennas, size),
		vectorsAdjoint: k.NewMatrix(size, antennas),
		signals:        k.NewMatrix(rows, size),
		signalsAdjoint: k.NewMatrix(size, rows),
		mix:            k.NewMatrix(size, size),
		scaledMix:      k.NewMatrix(size, size),
		noisyAdjoint:   k.NewMatrix(size, rows),
		directions:     k.NewMatrix(size, antennas),
		noisySignals:   k.NewMatrix(rows, size),
		whitenedNoise:  make([]float64, 0, size),
		removed:        k.NewMatrix(rows, antennas),
		residual:       newResidual(k, rows, antennas),
	}
}

// spread is the largest eigenvalue that the sample covariance of white noise has, after Marchenko and Pastur.
func spread(dimensions, samples float64) float64 {
	edge := 1 + math.Sqrt(dimensions/samples)
	return edge * edge
}

// StrongPower is the power, over the noise, from which a beam counts as strong.
func StrongPower(rows, antennas int) float64 {
	return max(float64(antennas), strongSpreads*spread(float64(antennas), float64(rows)))
}

// Form finds the beams of a block, given each antenna's noise power, and reports whether it could.
func (s *Set) Form(samples []complex64, noise []float64) bool {
	s.live = 0
	for m, power := range noise {
		s.scales[m] = 0
		if power > 0 {
			s.scales[m] = 1 / math.Sqrt(power)
			s.live++
		}
	}
	for row := range s.rows {
		values := samples[row*s.antennas:][:s.antennas]
		s.blockAdjoint.PutScaledConjugates(row, values, s.scales)
		for m, x := range values {
			s.block.Put(row, m, s.scales[m]*float64(real(x)), s.scales[m]*float64(imag(x)))
		}
	}
	if s.isWide() {
		s.k.Gram(s.gram, s.blockAdjoint, s.antennas, 0, nil)
	} else {
		s.k.Gram(s.gram, s.block, s.rows, 0, nil)
	}
	return s.decompose(min(s.rows, s.antennas))
}

// isWide says whether YYᴴ is smaller than YᴴY, whose eigenvalues it shares.
func (s *Set) isWide() bool { return s.antennas > s.rows }

// Median is the noise that the middle beam shows. It is near the true noise while less than half of the beams hold a
// signal, and too high otherwise. It follows Form.
func (s *Set) Median() float64 {
	return s.eigen.Values[min(s.rows, s.live)/2] / float64(max(s.rows, s.live))
}

// KeepStrong keeps the beams that are strong if the true noise is floor times the given one, and returns how many there
// are. None is noisy yet. It follows Form.
func (s *Set) KeepStrong(floor float64) int {
	s.Noise, s.powers, s.Floor = s.Noise[:0], s.powers[:0], 1
	for _, energy := range s.eigen.Values {
		if power := energy / float64(s.rows); power > floor*StrongPower(s.rows, s.live) {
			s.powers = append(s.powers, power)
		}
	}
	s.formVectors()
	return len(s.powers)
}

// decompose takes the upper triangle of gram.
func (s *Set) decompose(size int) bool {
	for col := range size {
		for row := 0; row <= col; row++ {
			re, im := s.gram.At(row, col)
			s.hermitian[col*size+row] = complex(re, -im)
		}
	}
	return s.eigen.Decompose(s.hermitian, size)
}

func (s *Set) formVectors() {
	strong, isWide := len(s.powers), s.isWide()
	for j, power := range s.powers {
		s.eigen.Vector(j, s.vector)
		if isWide {
			s.signals.PutColumn(j, s.vector, 1/math.Sqrt(power*float64(s.rows)))
		} else {
			s.vectors.PutColumn(j, s.vector, 1)
		}
	}
	if isWide {
		s.k.Multiply(s.vectors, s.block, kernel.Full, s.signals, s.antennas, strong, s.rows)
	}
	s.k.Multiply(s.signals, s.blockAdjoint, kernel.Full, s.vectors, s.rows, strong, s.antennas)
	s.k.Multiply(s.signalsAdjoint, s.vectors, kernel.Full, s.blockAdjoint, strong, s.rows, s.antennas)
	for j := range strong {
		for m := range s.antennas {
			re, im := s.vectors.At(m, j)
			s.vectorsAdjoint.Put(j, m, re, -im)
		}
	}
}

// Cap gives each strong beam so much noise that it stands only a little over it. Nothing need be known of the devices
// for that, and in the whitened block neither their distortion nor a coarse model of them matters.
func (s *Set) Cap() {
	s.Noise = s.Noise[:0]
	for j, power := range s.powers {
		noise := power / (cappedSNR * max(float64(s.live), spread(float64(s.live), float64(s.rows))))
		if noise <= 1 {
			break
		}
		s.Noise = append(s.Noise, noise)
		clear(s.vector)
		s.vector[j] = 1
		s.mix.PutColumn(j, s.vector[:len(s.powers)], 1)
	}
}

// Whiten fixes the beams that Direction and Restore refer to. It writes the block with the noisy beams brought down to
// the Floor, in the units that Form was given: Y − ZQ·diag(1 − √(Floor/Noise))·(VQ)ᴴ.
func (s *Set) Whiten(into []complex64) {
	strong, noisy := len(s.powers), len(s.Noise)
	for j, noise := range s.Noise {
		share := 1 - math.Sqrt(s.Floor/noise)
		for i := range strong {
			re, im := s.mix.At(i, j)
			s.scaledMix.Put(i, j, share*re, share*im)
		}
	}
	s.k.Multiply(s.noisyAdjoint, s.scaledMix, kernel.Full, s.signalsAdjoint, noisy, s.rows, strong)
	s.k.Multiply(s.noisySignals, s.signalsAdjoint, kernel.Full, s.mix, s.rows, noisy, strong)
	s.whitenedNoise, s.whitenedFloor = append(s.whitenedNoise[:0], s.Noise...), s.Floor
	s.k.Multiply(s.directions, s.mix, kernel.Full, s.vectorsAdjoint, noisy, s.antennas, strong)
	s.k.Multiply(s.removed, s.noisyAdjoint, kernel.Full, s.directions, s.rows, s.antennas, noisy)
	for m, scale := range s.scales {
		if scale > 0 {
			scale = 1 / scale
		}
		for row := range s.rows {
			re, im := s.block.At(row, m)
			removedRe, removedIm := s.removed.At(row, m)
			into[row*s.antennas+m] = complex(float32(scale*(re-removedRe)), float32(scale*(im-removedIm)))
		}
	}
}

// Direction writes the unit vector v of a noisy beam, whose signal is Yv. It follows Whiten.
func (s *Set) Direction(beam int, into []complex128) {
	for m := range into {
		into[m] = cmplx.Conj(complex(s.directions.At(beam, m)))
	}
}
