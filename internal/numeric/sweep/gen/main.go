// Command gen writes the AVX2 routines of package sweep. Their Go twins are in ../portable.go, ../decide.go and ../trellis.go.
package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Predicates of VCMPPS.
const (
	atMost  = 0x12
	atLeast = 0x1d
)

func main() {
	build.ConstraintExpr("!purego")
	combine()
	squares()
	extremes()
	outside()
	addOuter()
	project()
	levels()
	decideQPSK()
	trellis()
	build.Generate()
}

func combine() {
	begin("combine", "sums, x, weights []complex64")
	eachStrip("sums", func(s strip) {
		byReal, byImaginary := s.zeros(), s.zeros()
		s.eachRow("weights", complexBytes, func(row, weight operand.Mem) {
			re, im := broadcast(weight), broadcast(weight.Offset(floatBytes))
			for j := range s.vectors {
				x := load(row.Offset(j * vectorBytes))
				build.VFMADD231PS(x, re, byReal[j])
				build.VFMADD231PS(x, im, byImaginary[j])
			}
		})
		for j := range s.vectors {
			build.VADDSUBPS(swapParts(byImaginary[j]), byReal[j], byReal[j])
		}
		s.store(byReal, "sums")
	})
	end()
}

func squares() {
	begin("squares", "sums, x []complex64")
	eachStrip("sums", func(s strip) {
		sums := s.zeros()
		s.eachRow("", 0, func(row, _ operand.Mem) {
			for j := range s.vectors {
				x := load(row.Offset(j * vectorBytes))
				build.VFMADD231PS(x, x, sums[j])
			}
		})
		s.store(sums, "sums")
	})
	end()
}

func extremes() {
	begin("extremes", "lows, highs, x []complex64")
	eachStrip("lows", func(s strip) {
		lows, highs := s.load("lows"), s.load("highs")
		s.eachRow("", 0, func(row, _ operand.Mem) {
			for j := range s.vectors {
				x := load(row.Offset(j * vectorBytes))
				build.VMINPS(x, lows[j], lows[j])
				build.VMAXPS(x, highs[j], highs[j])
			}
		})
		s.store(lows, "lows")
		s.store(highs, "highs")
	})
	end()
}

func outside() {
	one := build.ConstData("one", operand.U32(math.Float32bits(1)))
	begin("outside", "counts, lows, highs, x []complex64")
	eachStrip("counts", func(s strip) {
		counts, lows, highs, ones := s.zeros(), s.load("lows"), s.load("highs"), broadcast(one)
		s.eachRow("", 0, func(row, _ operand.Mem) {
			for j := range s.vectors {
				x, isLow := load(row.Offset(j*vectorBytes)), build.YMM()
				build.VCMPPS(operand.U8(atMost), lows[j], x, isLow)
				build.VCMPPS(operand.U8(atLeast), highs[j], x, x)
				build.VORPS(isLow, x, x)
				build.VANDPS(ones, x, x)
				build.VADDPS(x, counts[j], counts[j])
			}
		})
		s.store(counts, "counts")
	})
	end()
}

func addOuter() {
	begin("addOuter", "vector, x, weights []complex64")
	eachStrip("vector", func(s strip) {
		vector, turned := s.load("vector"), s.zeros()
		for j := range s.vectors { // times i
			build.VADDSUBPS(swapParts(vector[j]), turned[j], turned[j])
		}
		s.eachRow("weights", complexBytes, func(row, weight operand.Mem) {
			re, im := broadcast(weight), broadcast(weight.Offset(floatBytes))
			for j := range s.vectors {
				x := load(row.Offset(j * vectorBytes))
				build.VFMADD231PS(vector[j], re, x)
				build.VFMADD231PS(turned[j], im, x)
				build.VMOVUPS(x, row.Offset(j*vectorBytes))
			}
		})
	})
	end()
}

func project() {
	begin("project", "probe, x, sums []complex64")
	eachStrip("probe", func(s strip) {
		realParts := s.load("probe")
		var imaginaryParts []reg.VecVirtual
		for _, probe := range realParts {
			im := build.YMM()
			build.VMOVSHDUP(probe, im)
			build.VMOVSLDUP(probe, probe)
			imaginaryParts = append(imaginaryParts, im)
		}
		s.eachRow("sums", complexBytes, func(row, sum operand.Mem) {
			byReal, byImaginary := zero(), zero()
			for j := range s.vectors {
				x := load(row.Offset(j * vectorBytes))
				build.VFMADD231PS(x, realParts[j], byReal)
				build.VFMADD231PS(x, imaginaryParts[j], byImaginary)
			}
			build.VADDSUBPS(swapParts(byImaginary), byReal, byReal)
			total, earlier := foldToPair(byReal), build.XMM()
			build.VMOVSD(sum, earlier)
			build.VADDPS(earlier, total, total)
			build.VMOVSD(total, sum)
		})
	})
	end()
}

func levels() {
	begin("levels", "scales, x []complex64, sums []float32")
	eachStrip("scales", func(s strip) {
		scales := s.load("scales")
		s.eachRow("sums", floatBytes, func(row, sum operand.Mem) {
			level := zero()
			for j := range s.vectors {
				x := load(row.Offset(j * vectorBytes))
				build.VFMADD231PS(x, product(x, scales[j]), level)
			}
			total := foldToOne(level, build.VADDSS)
			build.VADDSS(sum, total, total)
			build.VMOVSS(total, sum)
		})
	})
	end()
}
