package simulate

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// Tap is one path of a power delay profile.
type Tap struct {
	// DelaySamples counts from the first tap.
	DelaySamples float64
	// Scattered and Direct are the shares of a device's power that arrive with Rayleigh fading, and as a plane wave.
	Scattered, Direct float64
}

// profile is a table of a 3GPP specification.
type profile struct {
	name string
	// delays are in nanoseconds, or if isScaled in delay spreads.
	isScaled bool
	delays   []float64
	powersDB []float64
	// directDB is the line of sight, which arrives with the first tap. It is 0 where there is none.
	directDB float64
}

// profiles are EPA, EVA and ETU of 3GPP TS 36.104, Annex B.2, TDLC300 of TS 38.104, Annex G, and Tables 7.7.2-1 to 5 of TR 38.901.
var profiles = []profile{
	{
		name:     "epa",
		delays:   []float64{0, 30, 70, 90, 110, 190, 410},
		powersDB: []float64{0, -1, -2, -3, -8, -17.2, -20.8},
	}, {
		name:     "eva",
		delays:   []float64{0, 30, 150, 310, 370, 710, 1090, 1730, 2510},
		powersDB: []float64{0, -1.5, -1.4, -3.6, -0.6, -9.1, -7, -12, -16.9},
	}, {
		name:     "etu",
		delays:   []float64{0, 50, 120, 200, 230, 500, 1600, 2300, 5000},
		powersDB: []float64{-1, -1, -1, 0, 0, 0, -3, -5, -7},
	}, {
		name:     "tdlc300",
		delays:   []float64{0, 65, 70, 190, 195, 200, 240, 325, 520, 1045, 1510, 2595},
		powersDB: []float64{-6.9, 0, -7.7, -2.5, -2.4, -9.9, -8, -6.6, -7.1, -13, -14.2, -16},
	}, {
		name: "tdl-a", isScaled: true,
		delays: []float64{
			0, 0.3819, 0.4025, 0.5868, 0.4610, 0.5375, 0.6708, 0.5750, 0.7618, 1.5375, 1.8978, 2.2242,
			2.1718, 2.4942, 2.5119, 3.0582, 4.0810, 4.4579, 4.5695, 4.7966, 5.0066, 5.3043, 9.6586,
		},
		powersDB: []float64{
			-13.4, 0, -2.2, -4, -6, -8.2, -9.9, -10.5, -7.5, -15.9, -6.6, -16.7,
			-12.4, -15.2, -10.8, -11.3, -12.7, -16.2, -18.3, -18.9, -16.6, -19.9, -29.7,
		},
	}, {
		name: "tdl-b", isScaled: true,
		delays: []float64{
			0, 0.1072, 0.2155, 0.2095, 0.2870, 0.2986, 0.3752, 0.5055, 0.3681, 0.3697, 0.5700, 0.5283,
			1.1021, 1.2756, 1.5474, 1.7842, 2.0169, 2.8294, 3.0219, 3.6187, 4.1067, 4.2790, 4.7834,
		},
		powersDB: []float64{
			0, -2.2, -4, -3.2, -9.8, -1.2, -3.4, -5.2, -7.6, -3, -8.9, -9,
			-4.8, -5.7, -7.5, -1.9, -7.6, -12.2, -9.8, -11.4, -14.9, -9.2, -11.3,
		},
	}, {
		name: "tdl-c", isScaled: true,
		delays: []float64{
			0, 0.2099, 0.2219, 0.2329, 0.2176, 0.6366, 0.6448, 0.6560, 0.6584, 0.7935, 0.8213, 0.9336,
			1.2285, 1.3083, 2.1704, 2.7105, 4.2589, 4.6003, 5.4902, 5.6077, 6.3065, 6.6374, 7.0427, 8.6523,
		},
		powersDB: []float64{
			-4.4, -1.2, -3.5, -5.2, -2.5, 0, -2.2, -3.9, -7.4, -7.1, -10.7, -11.1,
			-5.1, -6.8, -8.7, -13.2, -13.9, -13.9, -15.8, -17.1, -16, -15.7, -21.6, -22.8,
		},
	}, {
		name: "tdl-d", isScaled: true, directDB: -0.2,
		delays:   []float64{0, 0.035, 0.612, 1.363, 1.405, 1.804, 2.596, 1.775, 4.042, 7.937, 9.424, 9.708, 12.525},
		powersDB: []float64{-13.5, -18.8, -21, -22.8, -17.9, -20.1, -21.9, -22.9, -27.8, -23.6, -24.8, -30, -27.7},
	}, {
		name: "tdl-e", isScaled: true, directDB: -0.03,
		delays: []float64{
			0, 0.5133, 0.5440, 0.5630, 0.5440, 0.7112, 1.9092, 1.9293, 1.9589, 2.6426, 3.7136, 5.4524, 12.0034, 20.6519,
		},
		powersDB: []float64{
			-22.03, -15.8, -18.1, -19.8, -22.9, -22.4, -18.6, -20.8, -22.6, -22.3, -25.6, -20.2, -29.8, -29.2,
		},
	},
}

// nominalSpread is the delay spread in seconds that Table 7.7.3-1 of TR 38.901 calls nominal.
const nominalSpread = 100e-9

// ProfileNames lists what Profile takes.
func ProfileNames() string {
	var names []string
	for _, p := range profiles {
		names = append(names, p.name)
	}
	return strings.Join(names, ", ")
}

// Profile returns the taps of a 3GPP profile at a sample rate, with a total power of 1. spread is the RMS delay spread
// in seconds, which only the TDL profiles take; 0 stands for 100 ns.
func Profile(name string, spread, sampleRate float64) ([]Tap, error) {
	at := slices.IndexFunc(profiles, func(p profile) bool { return strings.EqualFold(p.name, name) })
	if at < 0 {
		return nil, fmt.Errorf("profile %q: choose from %s", name, ProfileNames())
	}
	p := profiles[at]
	unit := 1e-9
	switch {
	case spread < 0:
		return nil, fmt.Errorf("delay-spread %v s: must not be negative", spread)
	case spread > 0 && !p.isScaled:
		return nil, fmt.Errorf("delay-spread: profile %s has fixed delays; the tdl profiles take a spread", p.name)
	case spread > 0:
		unit = spread
	case p.isScaled:
		unit = nominalSpread
	}

	taps := make([]Tap, len(p.delays))
	total := 0.0
	for i, delay := range p.delays {
		taps[i] = Tap{DelaySamples: delay * unit * sampleRate, Scattered: FromDB(p.powersDB[i])}
		total += taps[i].Scattered
	}
	if p.directDB != 0 {
		taps[0].Direct = FromDB(p.directDB)
		total += taps[0].Direct
	}
	for i := range taps {
		taps[i].Scattered /= total
		taps[i].Direct /= total
	}
	return taps, nil
}

// FromDB is the ratio of powers that so many decibels stand for.
func FromDB(decibels float64) float64 { return math.Pow(10, decibels/10) }
