// Command gen writes the amd64 kernels of package kernel: every routine for AVX-512 and AVX2, in both precisions.
// The equations are with the Go twins, in ../portable.go.
package main

import "github.com/mmcloughlin/avo/build"

func main() {
	build.ConstraintExpr("!purego")
	for _, v := range []variant{
		{name: "AVX512F32", vectorBytes: 64, scalarBytes: 4},
		{name: "AVX512F64", vectorBytes: 64, scalarBytes: 8},
		{name: "AVX2F32", vectorBytes: 32, scalarBytes: 4},
		{name: "AVX2F64", vectorBytes: 32, scalarBytes: 8},
	} {
		v.multiply()
		v.energy()
		v.form()
		v.solve()
		v.factor()
		v.gather()
		v.rowProduct()
		v.step()
		v.peak()
	}
	build.Generate()
}
