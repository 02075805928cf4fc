package sample

import "gonum.org/v1/gonum/floats"

// Power is |x|².
func Power(x complex128) float64 { return real(x)*real(x) + imag(x)*imag(x) }

// Energy is the sum of the powers.
func Energy(values []complex128) float64 { return floats.Dot(Parts(values), Parts(values)) }
