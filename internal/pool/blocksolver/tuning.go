package blocksolver

const (
	// The second look asks for this share of the false-alarm rate.
	rateShare = 0.5
	// So many new sure devices are worth another look.
	manyUncovered = 3
	// maxLooks bounds the time.
	maxLooks = 4
)
