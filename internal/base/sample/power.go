package sample

// Power is |x|².
func Power(x complex128) float64 { return real(x)*real(x) + imag(x)*imag(x) }

// Energy is the sum of the powers.
func Energy(values []complex128) (total float64) {
	for _, x := range values {
		total += Power(x)
	}
	return total
}
