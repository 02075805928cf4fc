package settings

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
)

// FileType is the Type of the flags that name a file.
const FileType = "file"

const maxListLength = 1 << 16

type value[T any] struct {
	target     *T
	kind, text string
	parse      func(string) (T, error)
}

func (v *value[T]) Set(text string) error {
	parsed, err := v.parse(strings.TrimSpace(text))
	if err == nil {
		*v.target, v.text = parsed, strings.TrimSpace(text)
	}
	return err
}

func (v *value[T]) String() string { return v.text }

func (v *value[T]) Type() string { return v.kind }

// Flags defines flags. Each takes its default as text, where "" is the zero value.
type Flags struct{ *pflag.FlagSet }

func define[T any](f Flags, target *T, name, kind, fallback, help string, parse func(string) (T, error)) {
	v := &value[T]{target: target, kind: kind, parse: parse}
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

func asIs(text string) (string, error) { return text, nil }

// Text defines a string.
func (f Flags) Text(target *string, name, fallback, help string) {
	f.StringVar(target, name, fallback, help)
}

// File defines a file's name.
func (f Flags) File(target *string, name, fallback, help string) {
	define(f, target, name, FileType, fallback, help, asIs)
}

// Whole defines an integer.
func (f Flags) Whole(target *int, name, fallback, help string) {
	define(f, target, name, "int", fallback, help, whole)
}

func whole(text string) (int, error) {
	n, err := textfile.Int(text)
	return int(n), err
}

// Real defines a finite number.
func (f Flags) Real(target *float64, name, fallback, help string) {
	define(f, target, name, "number", fallback, help, textfile.Float)
}

// Switch defines a Boolean.
func (f Flags) Switch(target *bool, name, help string) {
	define(f, target, name, "bool", "false", help, func(text string) (bool, error) {
		switch strings.ToLower(text) {
		case "true", "yes", "on", "1":
			return true, nil
		case "false", "no", "off", "0":
			return false, nil
		}
		return false, fmt.Errorf("%q is not true or false", text)
	})
	f.Lookup(name).NoOptDefVal = "true"
}

// Time defines a duration.
func (f Flags) Time(target *time.Duration, name, fallback, help string) {
	define(f, target, name, "duration", fallback, help, func(text string) (time.Duration, error) {
		d, err := time.ParseDuration(strings.NewReplacer(" ", "", ",", ".").Replace(text))
		if err != nil {
			return 0, fmt.Errorf("%q is not a time with a unit, such as 500us, 20ms or 1.5s", text)
		}
		return d, nil
	})
}

// List defines whole numbers.
func (f Flags) List(target *[]int, name, fallback, help string) {
	define(f, target, name, "list", fallback, help, ParseList)
}

// ParseList reads whole numbers and ranges, such as -7..-1,1..8 or, with a step, 20..80/10.
func ParseList(text string) (list []int, err error) {
	for item := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' || r == ';' || r == ' ' }) {
		span, stride, hasStep := strings.Cut(item, "/")
		from, to, isRange := strings.Cut(span, "..")
		if !isRange {
			to = from
		}
		if !hasStep {
			stride = "1"
		}
		first, errFirst := whole(from)
		last, errLast := whole(to)
		step, errStep := whole(stride)
		if errors.Join(errFirst, errLast, errStep) != nil || first > last || step < 1 || max(-first, first, last, step) > 1<<31 || first < -1<<31 {
			return nil, fmt.Errorf("%q is not a whole number or a rising range such as 1..8", item)
		} else if len(list)+(last-first)/step >= maxListLength {
			return nil, fmt.Errorf("the list has over %d items", maxListLength)
		}
		for n := first; n <= last; n += step {
			list = append(list, n)
		}
	}
	return list, nil
}

// Window is a start and a length.
type Window struct{ Start, Length int }

func (w Window) String() string { return strconv.Itoa(w.Start) + ":" + strconv.Itoa(w.Length) }

// Window defines a START:LEN.
func (f Flags) Window(target *Window, name, help string) {
	define(f, target, name, "start:len", "", help, func(text string) (Window, error) {
		from, count, _ := strings.Cut(text, ":")
		start, errStart := whole(from)
		length, errLength := whole(count)
		if errors.Join(errStart, errLength) != nil || length < 1 {
			return Window{}, fmt.Errorf("%q is not START:LEN, such as 30:34", text)
		}
		return Window{start, length}, nil
	})
}

// Range is the least and the greatest of something.
type Range struct{ Low, High float64 }

// Ranges defines a list such as -15..0,10.
func (f Flags) Ranges(target *[]Range, name, fallback, help string) {
	define(f, target, name, "range", fallback, help, func(text string) (ranges []Range, err error) {
		for item := range strings.SplitSeq(text, ",") {
			from, to, isRange := strings.Cut(strings.Replace(item, ":", "..", 1), "..")
			if !isRange {
				to = from
			}
			low, errLow := textfile.Float(from)
			high, errHigh := textfile.Float(to)
			if errors.Join(errLow, errHigh) != nil || low > high {
				return nil, fmt.Errorf("%q is not a number or a rising range such as -15..0", item)
			}
			ranges = append(ranges, Range{low, high})
		}
		return ranges, nil
	})
}
