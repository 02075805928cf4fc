package estimate

import (
	"fmt"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
)

// checkListed bounds the channels of one block. It serves at the start where the rule tells their number, and else when
// they come.
func checkListed(rule detect.Rule, rows, antennas int) error {
	if rows <= refusal.MaxChannelValues/antennas {
		return nil
	}
	return fmt.Errorf("%v: the channels of %d devices or paths x %d antennas are past the limit of %d values a frame: list fewer, as with --top-k %d",
		rule, rows, antennas, refusal.MaxChannelValues, refusal.MaxChannelValues/antennas)
}
