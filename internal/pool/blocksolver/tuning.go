package blocksolver

// The second look's tuned numbers, with the values that were tried and the test that fails without them.
const (
	// It asks for this share of the false-alarm rate, since a ghost can borrow the payload of a true device.
	rateShare = 0.5 // 0.3 to 0.7; TestThePayloadBeatsThePilotAtTheAskedRate
	// So many new sure devices are worth another look.
	manyUncovered = 3 // 1 to 6; TestACrowdIsLookedAtMoreThanOnce
	// A hurried block gets so many looks. The first finds most of what they all do.
	hurriedLooks = 1 // 0 and 1; TestAHurryKeepsOneLook
)

// These bound the time of a frame, without a code and with one.
const maxLooks, maxCodedLooks = 4, 12
