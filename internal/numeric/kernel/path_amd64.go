//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

func vectorPaths() (found []*Path) {
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512VL {
		found = append(found, &Path{"avx512", &Set[float32]{
			Lanes:      16,
			multiply:   multiplyAVX512F32,
			energy:     energyAVX512F32,
			form:       formAVX512F32,
			solve:      solveAVX512F32,
			factor:     factorAVX512F32,
			gather:     gatherAVX512F32,
			rowProduct: rowProductAVX512F32,
			step:       stepAVX512F32,
			peak:       peakAVX512F32,
		}, &Set[float64]{
			Lanes:      8,
			multiply:   multiplyAVX512F64,
			energy:     energyAVX512F64,
			form:       formAVX512F64,
			solve:      solveAVX512F64,
			factor:     factorAVX512F64,
			gather:     gatherAVX512F64,
			rowProduct: rowProductAVX512F64,
			step:       stepAVX512F64,
			peak:       peakAVX512F64,
		}})
	}
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		found = append(found, &Path{"avx2", &Set[float32]{
			Lanes:      8,
			multiply:   multiplyAVX2F32,
			energy:     energyAVX2F32,
			form:       formAVX2F32,
			solve:      solveAVX2F32,
			factor:     factorAVX2F32,
			gather:     gatherAVX2F32,
			rowProduct: rowProductAVX2F32,
			step:       stepAVX2F32,
			peak:       peakAVX2F32,
		}, &Set[float64]{
			Lanes:      4,
			multiply:   multiplyAVX2F64,
			energy:     energyAVX2F64,
			form:       formAVX2F64,
			solve:      solveAVX2F64,
			factor:     factorAVX2F64,
			gather:     gatherAVX2F64,
			rowProduct: rowProductAVX2F64,
			step:       stepAVX2F64,
			peak:       peakAVX2F64,
		}})
	}
	return found
}
