package main

import (
	"cmp"
	"fmt"
	"math"
	"reflect"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

func channelsOf(r *publish.Record) (channels []publish.Channel) {
	for _, d := range r.Devices {
		channels = append(channels, d.Channel)
		for _, path := range d.Paths {
			channels = append(channels, path.Channel)
		}
	}
	return channels
}

// restoreOrder takes the record of an input whose antenna m was order[m].
func restoreOrder(r *publish.Record, order []int) {
	for _, channel := range channelsOf(r) {
		for m, gain := range slices.Clone(channel) {
			channel[order[m]] = gain
		}
	}
	for i, fault := range r.Faults {
		r.Faults[i].Antenna = order[fault.Antenna]
	}
	slices.SortStableFunc(r.Faults, func(a, b frame.Fault) int { return cmp.Compare(a.Antenna, b.Antenna) })
}

// restoreScale takes the record of an input whose power was multiplied by factor.
func restoreScale(r *publish.Record, factor float64) {
	r.NoisePower /= factor
	for i := range r.Devices {
		d := &r.Devices[i]
		d.Power /= factor
		d.ErrorVariance /= factor
		for j := range d.Paths {
			d.Paths[j].Power /= factor
		}
	}
	for _, channel := range channelsOf(r) {
		for m := range channel {
			channel[m] *= complex(float32(1/math.Sqrt(factor)), 0)
		}
	}
}

// difference is the field in which two records differ most. Its size is relative, and 1 if they differ in kind.
type difference struct {
	field string
	size  float64
}

func (d difference) String() string { return fmt.Sprintf("%s by %.2g", d.field, d.size) }

func (d *difference) note(field string, size float64) {
	if size = min(size, 1); !(size <= d.size) {
		d.field, d.size = field, size
	}
}

func (d *difference) equal(field string, isEqual bool) {
	if !isEqual {
		d.note(field, 1)
	}
}

// number counts values under unit as if they were that large.
func (d *difference) number(field string, a, b, unit float64) {
	if a != b {
		d.note(field, math.Abs(a-b)/max(math.Abs(a), math.Abs(b), unit))
	}
}

func (d *difference) optional(field string, a, b *float64, unit float64) {
	if d.equal(field, (a == nil) == (b == nil)); a != nil && b != nil {
		d.number(field, *a, *b, unit)
	}
}

func (d *difference) vector(field string, a, b []complex64, unitPower float64) {
	if d.equal(field, len(a) == len(b)); len(a) == len(b) && len(a) > 0 {
		d.note(field, math.Sqrt(meanSquare(a, b)/max(meanSquare(b, nil), unitPower)))
	}
}

func differenceOf(a, b publish.Record) (d difference) {
	const decibels = 20 // they have two decimals
	d.equal("status", a.Status == b.Status)
	d.equal("sample", a.Sample == b.Sample)
	d.equal("faults", slices.Equal(a.Faults, b.Faults))
	d.equal("devices", slices.EqualFunc(a.Devices, b.Devices, func(x, y publish.Device) bool { return x.ID == y.ID }))
	if d.size > 0 {
		return d
	}
	d.number("noise_power", a.NoisePower, b.NoisePower, 0)
	d.number("misfit", a.Misfit, b.Misfit, 1)
	d.optional("interference_db", a.InterferenceDB, b.InterferenceDB, decibels)
	for i, y := range b.Devices {
		x := a.Devices[i]
		d.number("power", x.Power, y.Power, b.NoisePower)
		d.number("snr_db", max(x.SNRdB, 0), max(y.SNRdB, 0), decibels)
		d.number("error_variance", x.ErrorVariance, y.ErrorVariance, b.NoisePower/10)
		d.vector("channel", x.Channel, y.Channel, b.NoisePower)
		d.optional("margin", x.Margin, y.Margin, 1)
		d.optional("probability", x.Probability, y.Probability, 1)
		d.optional("cfo_hz", x.CFOHz, y.CFOHz, 100)
		d.optional("delay_samples", x.DelaySamples, y.DelaySamples, 1)
		d.optional("sinr_db", x.SINRdB, y.SINRdB, decibels)
		d.vector("symbols", x.Symbols, y.Symbols, 1)
		d.equal("message", reflect.DeepEqual(x.Message, y.Message))
		d.equal("paths", len(x.Paths) == len(y.Paths))
		for j := range min(len(x.Paths), len(y.Paths)) {
			d.number("a path's power", x.Paths[j].Power, y.Paths[j].Power, b.NoisePower)
			d.vector("a path's channel", x.Paths[j].Channel, y.Paths[j].Channel, b.NoisePower)
		}
	}
	return d
}
