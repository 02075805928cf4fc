package settings

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
)

// largestWhole is the last whole number up to which a float64 holds every one.
const largestWhole = 1 << 53

// decimalPrefixes are powers of ten. "m" is mega, since letter case is ignored and no flag counts in thousandths.
var decimalPrefixes = map[string]int{"": 0, "k": 3, "m": 6, "g": 9, "t": 12}

// binaryPrefixes are powers of two, for sizes in bytes.
var binaryPrefixes = map[string]int{"ki": 10, "mi": 20, "gi": 30, "ti": 40}

// timeUnits are powers of ten of a second. The two forms of "µ" are the micro sign and the Greek letter.
var timeUnits = map[string]int{"s": 0, "sec": 0, "ms": -3, "msec": -3, "us": -6, "usec": -6, "µs": -6, "μs": -6, "ns": -9}

// frequencyUnits end a frequency or a sample rate, after its prefix.
var frequencyUnits = []string{"hz", "sps", "samples/s", "sa/s", "s/s"}

// splitUnit parts "2.4 GHz" into "2.4" and "ghz".
func splitUnit(text string) (number, unit string) {
	text = strings.TrimSpace(text)
	number = strings.TrimRightFunc(text, func(r rune) bool { return unicode.IsLetter(r) || r == '/' })
	return strings.TrimSpace(number), strings.ToLower(text[len(number):])
}

// scaled reads number x 10^power. It moves the exponent and does not multiply, so that 4.1M is exactly 4100000.
func scaled(number string, power int) (float64, error) {
	x, err := textfile.Float(number)
	if err != nil {
		return 0, err
	}
	digits, exponent, _ := strings.Cut(strconv.FormatFloat(x, 'e', -1, 64), "e")
	own, _ := strconv.Atoi(exponent)
	return textfile.Float(digits + "e" + strconv.Itoa(own+power))
}

// ParseHertz reads a frequency or a sample rate, such as 1e6, 1M, 2.4GHz or 5 MS/s.
func ParseHertz(text string) (float64, error) {
	number, unit := splitUnit(text)
	for _, ending := range frequencyUnits {
		if prefix, ok := strings.CutSuffix(unit, ending); ok {
			unit = prefix
			break
		}
	}
	power, isKnown := decimalPrefixes[unit]
	if !isKnown || number == "" {
		return 0, fmt.Errorf("%q is not a number of hertz, such as 500, 1M or 2.4GHz", text)
	}
	return scaled(number, power)
}

// ParseSeconds reads a time with its unit, such as 2.5us or 1 ms. hasUnit is false, with no error, for other text.
func ParseSeconds(text string) (seconds float64, hasUnit bool, err error) {
	number, unit := splitUnit(text)
	power, hasUnit := timeUnits[unit]
	if !hasUnit || number == "" {
		return 0, false, nil
	}
	seconds, err = scaled(number, power)
	return seconds, true, err
}

func parseDuration(text string) (time.Duration, error) {
	seconds, hasUnit, err := ParseSeconds(text)
	if hasUnit && err == nil && math.Abs(seconds) < time.Duration(math.MaxInt64).Seconds() {
		return time.Duration(math.Round(seconds * float64(time.Second))), nil
	}
	tidier := strings.NewReplacer(" ", "", ",", ".", "min", "m")
	duration, err := time.ParseDuration(tidier.Replace(strings.ToLower(text)))
	if err != nil {
		return 0, fmt.Errorf("%q is not a time with a unit, such as 500us, 20ms or 1.5s", text)
	}
	return duration, nil
}

// parseWhole reads a count, such as 300, 1e6 or 100k.
func parseWhole(text string) (int, error) {
	number, unit := splitUnit(text)
	power := decimalPrefixes[unit]
	if power == 0 || number == "" {
		n, err := textfile.Int(text)
		return int(n), err
	}
	x, err := scaled(number, power)
	if err != nil {
		return 0, err
	}
	return asWhole(x, text)
}

func asWhole(x float64, text string) (int, error) {
	if x != math.Trunc(x) || math.Abs(x) > largestWhole {
		return 0, fmt.Errorf("%q is not a whole number in range", text)
	}
	return int(x), nil
}

// parseBytes reads a size, such as 1440, 32MiB or 1GB.
func parseBytes(text string) (int, error) {
	number, unit := splitUnit(text)
	prefix := strings.TrimSuffix(unit, "b")
	if power, ok := binaryPrefixes[prefix]; ok {
		x, err := textfile.Float(number)
		if err != nil {
			return 0, err
		}
		return asWhole(math.Round(math.Ldexp(x, power)), text)
	}
	if _, ok := decimalPrefixes[prefix]; !ok || number == "" {
		return 0, fmt.Errorf("%q is not a number of bytes, such as 1440, 32MiB or 1GB", text)
	}
	return parseWhole(number + prefix)
}

// parseReal reads a number without a unit, or a percentage.
func parseReal(text string) (float64, error) {
	if number, ok := strings.CutSuffix(text, "%"); ok {
		return scaled(number, -2)
	}
	return textfile.Float(text)
}

// parseIn reads a number that may be followed by the given unit, which is in lower case.
func parseIn(unit, text string) (float64, error) {
	if number, given := splitUnit(text); given == unit {
		return textfile.Float(number)
	}
	return textfile.Float(text)
}
