package kernel

//go:generate go run -C gen ./neon -out ../kernels_arm64.s -stubs ../kernels_arm64.go
