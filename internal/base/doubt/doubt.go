// Package doubt names the reasons not to trust an ok frame, for the stages that find them and the outputs that show them.
package doubt

// Doubt is one reason. Or-ed together, several are a set.
type Doubt uint8

// The doubts, in the order of a record. Causes come before what they may explain.
const (
	LoudWindow Doubt = 1 << iota
	NoiseChanged
	CopiedAntennas
	SplitArray
	Overloaded
	PoorFit
)

// All lists them.
var All = []Doubt{LoudWindow, NoiseChanged, CopiedAntennas, SplitArray, Overloaded, PoorFit}

// The words are part of the records' format, and never change.
var texts = map[Doubt]struct{ word, remedy string }{
	LoudWindow: {"loud_window",
		"the noise window is not silent: devices send in it, and are nulled as interference; " +
			"move --noise-window to the silence that `sdr-jadce inspect` finds, or leave it out"},
	NoiseChanged: {"noise_changed",
		"the noise has changed faster than it can be followed: fix the radios' gain, or give a --noise-window close to the pilot"},
	CopiedAntennas: {"copied_antennas",
		"some antennas carry the same samples: check the list of inputs, --antennas and the radios' channel mapping"},
	SplitArray: {"split_array",
		"parts of the array are tuned apart: give all radios one reference clock and one frequency"},
	Overloaded: {"overloaded",
		"too many devices are on to tell apart: lengthen the pilots, add antennas, or let fewer send at once. " +
			"A --noise-window helps, and a --noise-power that is far too low looks the same"},
	PoorFit: {"poor_fit",
		"the samples do not fit these pilots: if devices are late or off frequency, give --max-delay or --max-cfo; " +
			"else check --offset, --period and the noise level, as `sdr-jadce inspect` does"},
}

// If is d where it holds, and otherwise the empty set.
func (d Doubt) If(holds bool) Doubt {
	if holds {
		return d
	}
	return 0
}

// Word is what a record calls one doubt.
func (d Doubt) Word() string { return texts[d].word }

// Remedy says what one doubt means, and what to do about it.
func (d Doubt) Remedy() string { return texts[d].remedy }

// AppendWords appends the word of each doubt in a set.
func (d Doubt) AppendWords(words []string) []string {
	for _, one := range All {
		if d&one != 0 {
			words = append(words, one.Word())
		}
	}
	return words
}
