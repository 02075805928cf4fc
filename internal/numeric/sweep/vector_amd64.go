//go:build !purego

package sweep

import "golang.org/x/sys/cpu"

// vector is nil where the processor has no vector routines. They wait on memory, so AVX-512 would add little.
var vector = func() *routines {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		return nil
	}
	return &routines{
		combineAVX2, squaresAVX2, extremesAVX2, outsideAVX2, addOuterAVX2, projectAVX2, levelsAVX2,
		decideQPSKAVX2, forwardAVX2, backwardAVX2,
	}
}()
