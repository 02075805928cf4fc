package settings

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"
)

// FileType is the Type of the flags that name a file.
const FileType = "file"

const (
	maxListLength = 1 << 16
	maxListItem   = 1 << 31
)

// value is a flag that remembers how it was typed.
type value[T any] struct {
	target     *T
	kind, text string
	parse      func(string) (T, error)
}

func (v *value[T]) Set(text string) error {
	text = strings.TrimSpace(text)
	parsed, err := v.parse(text)
	if err != nil {
		return err
	}
	*v.target = parsed
	v.text = text
	return nil
}

func (v *value[T]) String() string { return v.text }

func (v *value[T]) Type() string { return v.kind }

func (v *value[T]) isZero() bool { return reflect.ValueOf(v.target).Elem().IsZero() }

// Flags defines flags. Each takes its default as text, where "" is the zero value.
type Flags struct{ *pflag.FlagSet }

// NormalName is the name of a flag or a config's key, which may be typed in any case and with _ for -.
func NormalName(name string) string { return strings.ToLower(strings.ReplaceAll(name, "_", "-")) }

// IsZero reports whether a flag's value is 0, in whatever unit it was typed.
func (f Flags) IsZero(name string) bool {
	own := f.Lookup(name).Value
	if wrapper, ok := own.(interface{ Unwrap() pflag.Value }); ok {
		own = wrapper.Unwrap()
	}
	value, ok := own.(interface{ isZero() bool })
	return ok && value.isZero()
}

func (f Flags) add(v pflag.Value, name, fallback, help string) {
	if fallback != "" {
		if err := v.Set(fallback); err != nil {
			panic(err)
		}
	}
	short := ""
	if name == "output" {
		short = "o"
	}
	f.VarP(v, name, short, help)
}

func define[T any](f Flags, target *T, name, kind, fallback, help string, parse func(string) (T, error)) {
	f.add(&value[T]{target: target, kind: kind, parse: parse}, name, fallback, help)
}

// Text defines a string that is kept as it was typed.
func (f Flags) Text(target *string, name, fallback, help string) {
	f.StringVar(target, name, fallback, help)
}

// Word defines a choice among names, which may be typed in any case.
func (f Flags) Word(target *string, name, fallback, help string) {
	define(f, target, name, "name", fallback, help, func(text string) (string, error) { return strings.ToLower(text), nil })
}

// TextOrWord defines a string that is kept as it was typed, unless it is one of the words in another case.
func (f Flags) TextOrWord(target *string, name, fallback, help string, words ...string) {
	define(f, target, name, "string", fallback, help, func(text string) (string, error) {
		if lower := strings.ToLower(text); slices.Contains(words, lower) {
			return lower, nil
		}
		return text, nil
	})
}

// File defines a file's name.
func (f Flags) File(target *string, name, fallback, help string) {
	define(f, target, name, FileType, fallback, help, func(text string) (string, error) { return text, nil })
}

// Whole defines an integer, which may end in k, M or G.
func (f Flags) Whole(target *int, name, fallback, help string) {
	define(f, target, name, "int", fallback, help, parseWhole)
}

// Bytes defines a size, which may end in a unit such as kB or MiB.
func (f Flags) Bytes(target *int, name, fallback, help string) {
	define(f, target, name, "bytes", fallback, help, parseBytes)
}

// Real defines a finite number, which may be a percentage.
func (f Flags) Real(target *float64, name, fallback, help string) {
	define(f, target, name, "number", fallback, help, parseReal)
}

// Hertz defines a frequency or a sample rate.
func (f Flags) Hertz(target *float64, name, fallback, help string) {
	define(f, target, name, "Hz", fallback, help, ParseHertz)
}

// Decibels defines a number that may end in dB.
func (f Flags) Decibels(target *float64, name, fallback, help string) {
	define(f, target, name, "dB", fallback, help, parseDecibels)
}

func parseDecibels(text string) (float64, error) { return parseIn("db", text) }

// PPM defines a number that may end in ppm.
func (f Flags) PPM(target *float64, name, fallback, help string) {
	define(f, target, name, "ppm", fallback, help, func(text string) (float64, error) { return parseIn("ppm", text) })
}

// Switch defines a Boolean.
func (f Flags) Switch(target *bool, name, help string) {
	define(f, target, name, "bool", "false", help, parseSwitch)
	f.Lookup(name).NoOptDefVal = "true"
}

func parseSwitch(text string) (bool, error) {
	switch strings.ToLower(text) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, fmt.Errorf("%q is not true or false", text)
}

// Time defines a duration.
func (f Flags) Time(target *time.Duration, name, fallback, help string) {
	define(f, target, name, "duration", fallback, help, parseDuration)
}

// List defines whole numbers.
func (f Flags) List(target *[]int, name, fallback, help string) {
	define(f, target, name, "list", fallback, help, ParseList)
}

// ParseList reads whole numbers and ranges, such as -7..-1,1..8 or, with a step, 20..80/10.
func ParseList(text string) (list []int, err error) {
	isSeparator := func(r rune) bool { return r == ',' || r == ';' || r == ' ' }
	for item := range strings.FieldsFuncSeq(text, isSeparator) {
		first, last, step, ok := parseListItem(item)
		if !ok {
			return nil, fmt.Errorf("%q is not a whole number or a rising range such as 1..8", item)
		}
		if len(list)+(last-first)/step >= maxListLength {
			return nil, fmt.Errorf("the list has over %d items", maxListLength)
		}
		for n := first; n <= last; n += step {
			list = append(list, n)
		}
	}
	return list, nil
}

func parseListItem(item string) (first, last, step int, ok bool) {
	ends, stride, hasStep := strings.Cut(item, "/")
	if !hasStep {
		stride = "1"
	}
	from, to := cutRange(ends)
	first, errFirst := parseWhole(from)
	last, errLast := parseWhole(to)
	step, errStep := parseWhole(stride)
	isRising := first <= last && step >= 1
	isInRange := first >= -maxListItem && max(last, step) <= maxListItem
	return first, last, step, errors.Join(errFirst, errLast, errStep) == nil && isRising && isInRange
}

// cutRange takes a lone number for both ends.
func cutRange(text string) (from, to string) {
	if from, to, isRange := strings.Cut(text, ".."); isRange {
		return from, to
	}
	return text, text
}

// Range is the least and the greatest of something.
type Range struct{ Low, High float64 }

// Ranges defines a list of ranges in decibels, such as -15..0,10.
func (f Flags) Ranges(target *[]Range, name, fallback, help string) {
	define(f, target, name, "range", fallback, help, parseRanges)
}

func parseRanges(text string) (ranges []Range, err error) {
	for item := range strings.SplitSeq(text, ",") {
		from, to := cutRange(strings.Replace(item, ":", "..", 1))
		low, errLow := parseDecibels(from)
		high, errHigh := parseDecibels(to)
		if errLow != nil || errHigh != nil || low > high {
			return nil, fmt.Errorf("%q is not a number or a rising range such as -15..0", item)
		}
		ranges = append(ranges, Range{low, high})
	}
	return ranges, nil
}
