package publish

import (
	"math"
	"strconv"
	"unicode"
	"unicode/utf8"

	"github.com/sdr-jadce/sdr-jadce/frame"
)

// Records are encoded by hand because encoding/json would cost a tenth of the fast solver's time.

// Arrays says which of each device's arrays go into JSON.
type Arrays struct{ Channels, Symbols bool }

func appendRecord(b []byte, r *Record, arrays Arrays) []byte {
	b = appendInt(b, `{"schema":`, int64(r.Schema))
	b = appendString(b, `,"cell":`, r.Cell)
	b = appendString(b, `,"run":`, r.Run)
	b = appendInt(b, `,"frame":`, r.Frame)
	if r.Frames > 1 {
		b = appendInt(b, `,"frames":`, r.Frames)
	}
	b = appendInt(b, `,"sample":`, r.Sample)
	if r.TimeNS != 0 {
		b = appendInt(b, `,"time_ns":`, r.TimeNS)
	}
	b = appendString(b, `,"status":`, string(r.Status))
	if r.Reason != "" {
		b = appendString(b, `,"reason":`, r.Reason)
	}
	if r.Status == frame.OK {
		b = appendSolution(b, r)
	}
	if r.Parts > 1 {
		b = appendInt(appendInt(b, `,"part":`, int64(r.Part)), `,"parts":`, int64(r.Parts))
	}
	b = append(b, `,"devices":[`...)
	for i := range r.Devices {
		if i > 0 {
			b = append(b, ',')
		}
		b = appendDevice(b, &r.Devices[i], arrays)
	}
	return append(b, "]}"...)
}

func appendSolution(b []byte, r *Record) []byte {
	b = appendNumber(b, `,"noise_power":`, r.NoisePower)
	if r.NoiseUnreliable {
		b = append(b, `,"noise_unreliable":true`...)
	}
	if r.InterferenceDB != nil {
		b = appendNumber(b, `,"interference_db":`, math.Round(100**r.InterferenceDB)/100)
	}
	b = appendNumber(b, `,"misfit":`, r.Misfit)
	b = appendInt(b, `,"iterations":`, int64(r.Iterations))
	b = strconv.AppendBool(append(b, `,"converged":`...), r.Converged)
	if r.CutShort {
		b = append(b, `,"cut_short":true`...)
	}
	if r.SymbolCount > 0 {
		b = appendInt(b, `,"symbol_count":`, int64(r.SymbolCount))
	}
	if r.NoSymbols != "" {
		b = appendString(b, `,"no_symbols":`, r.NoSymbols)
	}
	lead := `,"faults":[{"antenna":`
	for _, fault := range r.Faults {
		b, lead = appendString(appendInt(b, lead, int64(fault.Antenna)), `,"condition":`, fault.Condition), `},{"antenna":`
	}
	if len(r.Faults) > 0 {
		b = append(b, "}]"...)
	}
	return b
}

func appendDevice(b []byte, d *Device, arrays Arrays) []byte {
	b = appendInt(b, `{"id":`, int64(d.ID))
	if d.Name != "" {
		b = appendString(b, `,"name":`, d.Name)
	}
	b = appendNumber(b, `,"power":`, d.Power)
	b = appendNumber(b, `,"snr_db":`, math.Round(100*d.SNRdB)/100)
	b = appendNumber(b, `,"error_variance":`, d.ErrorVariance)
	if d.Margin != nil {
		b = appendNumber(b, `,"margin":`, *d.Margin)
	}
	if d.Probability != nil {
		b = appendNumber(b, `,"probability":`, *d.Probability)
	}
	if d.CFOHz != nil {
		b = appendNumber(b, `,"cfo_hz":`, *d.CFOHz)
	}
	if d.Delay != nil {
		b = appendInt(b, `,"delay":`, int64(*d.Delay))
	}
	if d.DelaySamples != nil {
		b = appendDelay(b, `,"delay_samples":`, *d.DelaySamples)
	}
	if len(d.Paths) > 0 {
		b = appendPaths(b, d.Paths, arrays)
	}
	if d.SINRdB != nil {
		b = appendNumber(b, `,"sinr_db":`, math.Round(100**d.SINRdB)/100)
	}
	if arrays.Channels && d.Channel != nil {
		b = appendChannel(append(b, `,"channel":`...), d.Channel)
	}
	if arrays.Symbols && d.Symbols != nil {
		b = appendChannel(append(b, `,"symbols":`...), Channel(d.Symbols))
	}
	return append(b, '}')
}

// appendDelay keeps a thousandth of a sample.
func appendDelay(b []byte, key string, samples float64) []byte {
	return appendNumber(b, key, math.Round(1000*samples)/1000)
}

func appendPaths(b []byte, paths []Path, arrays Arrays) []byte {
	lead := `,"paths":[{"delay_samples":`
	for _, path := range paths {
		b = appendDelay(b, lead, path.DelaySamples)
		b = appendNumber(b, `,"power":`, path.Power)
		if arrays.Channels && path.Channel != nil {
			b = appendChannel(append(b, `,"channel":`...), path.Channel)
		}
		lead = `},{"delay_samples":`
	}
	return append(b, "}]"...)
}

func appendChannel(b []byte, channel Channel) []byte {
	b, lead := append(b, '['), "["
	for _, x := range channel {
		b, lead = append(appendNumber(appendNumber(b, lead, float64(real(x))), ",", float64(imag(x))), ']'), ",["
	}
	return append(b, ']')
}

func appendInt(b []byte, key string, n int64) []byte {
	return strconv.AppendInt(append(b, key...), n, 10)
}

func appendString(b []byte, key, text string) []byte {
	const hex = "0123456789abcdef"
	b = append(append(b, key...), '"')
	for _, r := range text {
		switch {
		case r == '"' || r == '\\':
			b = append(b, '\\', byte(r))
		case unicode.IsControl(r) || r == 0x2028 || r == 0x2029: // some readers end a line at these
			b = append(b, '\\', 'u', hex[r>>12], hex[r>>8&15], hex[r>>4&15], hex[r&15])
		default:
			b = utf8.AppendRune(b, r)
		}
	}
	return append(b, '"')
}

// appendNumber writes 7 significant digits, which is all that float32 arithmetic gives. Whole numbers keep their
// decimal point, so that readers see one type. JSON has no NaN or infinity, so those become 0 and the largest number.
func appendNumber(b []byte, key string, x float64) []byte {
	b = append(b, key...)
	size := math.Abs(x)
	switch {
	case !(size > 0):
		return append(b, "0.0"...)
	case size < 1e-12 || size >= 1e6:
		return strconv.AppendFloat(b, math.Copysign(min(size, 1e308), x), 'e', 6, 64)
	case x < 0:
		b = append(b, '-')
	}
	_, exponent := math.Frexp(size)
	places := 6 - (exponent-1)*1233>>12 // 1233/4096 is log₁₀2
	scaled := size * math.Pow10(places)
	if scaled >= 1e7 {
		places, scaled = places-1, scaled/10
	}
	digits := uint32(scaled + 0.5)
	for places > 1 && digits%10 == 0 {
		places, digits = places-1, digits/10
	}
	var text [24]byte
	at := len(text)
	for i := 0; i <= places || digits > 0; i, digits = i+1, digits/10 {
		if i == places {
			at--
			text[at] = '.'
		}
		at--
		text[at] = '0' + byte(digits%10)
	}
	return append(b, text[at:]...)
}
