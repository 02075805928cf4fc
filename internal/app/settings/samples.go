package settings

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"
)

// wholeTolerance is the share by which a time may miss a whole number of samples and still be one. It forgives a
// time that was typed to eight digits, and is far below the error of a radio's clock.
const wholeTolerance = 1e-7

// span is a stretch of a stream, typed as samples or as a time.
type span struct {
	text    string
	samples int
	seconds float64 // not 0 until the sample rate is known
}

func parseSpan(text string) (span, error) {
	text = strings.TrimSpace(text)
	if seconds, hasUnit, err := ParseSeconds(text); hasUnit {
		return span{text: text, seconds: seconds}, err
	}
	if strings.HasSuffix(text, "m") {
		return span{}, fmt.Errorf("%q is ambiguous: write %ss for a time, or %s for samples", text, text, strings.ToUpper(text))
	}
	samples, err := parseWhole(text)
	if err != nil {
		return span{}, fmt.Errorf("%w: give samples, or a time such as 1ms", err)
	}
	return span{text: text, samples: samples}, nil
}

// count turns a time into the nearest number of samples.
func (s *span) count(rate float64, mustBeExact bool) (err error) {
	if s.seconds == 0 {
		return nil
	}
	if rate <= 0 {
		return errors.New("a time needs --sample-rate")
	}
	exact := s.seconds * rate
	nearest := math.Round(exact)
	if mustBeExact && math.Abs(exact-nearest) > wholeTolerance*math.Abs(exact) {
		return fmt.Errorf("at %.10g samples per second it is %.10g samples, and must be a whole number of them", rate, exact)
	}
	s.seconds = 0
	s.samples, err = asWhole(nearest, s.text)
	return err
}

// Window is a start and a length, in samples.
type Window struct{ Start, Length int }

func (w Window) String() string { return strconv.Itoa(w.Start) + ":" + strconv.Itoa(w.Length) }

// spans is the value of a flag that is one span, or a window's two. Its targets are 0 while they wait for the rate.
type spans struct {
	kind    string
	parse   func(string) ([]span, error)
	targets []*int
	given   []span
}

func (v *spans) Set(text string) error {
	given, err := v.parse(text)
	if err != nil {
		return err
	}
	v.given = given
	v.store()
	return nil
}

func (v *spans) store() {
	for i, s := range v.given {
		*v.targets[i] = s.samples
	}
}

// String is in samples once they are known, so that a recording or a printed command needs no sample rate.
func (v *spans) String() string {
	parts := make([]string, len(v.given))
	for i, s := range v.given {
		parts[i] = s.text
		if s.seconds == 0 {
			parts[i] = strconv.Itoa(s.samples)
		}
	}
	return strings.Join(parts, ":")
}

func (v *spans) Type() string { return v.kind }

func (v *spans) isZero() bool {
	return !slices.ContainsFunc(v.given, func(s span) bool { return s.samples != 0 || s.seconds != 0 })
}

func (v *spans) count(rate float64, mustBeExact bool) error {
	for i := range v.given {
		if err := v.given[i].count(rate, mustBeExact); err != nil {
			return err
		}
	}
	if len(v.given) == 2 && v.given[1].samples < 1 {
		return errors.New("it is shorter than one sample")
	}
	v.store()
	return nil
}

// Samples defines a number of samples that may be typed as a time. The command must call CountSamples.
func (f Flags) Samples(target *int, name, fallback, help string) {
	parse := func(text string) ([]span, error) {
		s, err := parseSpan(text)
		return []span{s}, err
	}
	f.add(&spans{kind: "samples", parse: parse, targets: []*int{target}}, name, fallback, help)
}

// Window defines a START:LEN, either of which may be typed as a time. The command must call CountSamples.
func (f Flags) Window(target *Window, name, help string) {
	f.add(&spans{kind: "start:len", parse: parseWindow, targets: []*int{&target.Start, &target.Length}}, name, "", help)
}

// SymbolWindow defines a START:COUNT. It is a Window whose length counts symbols, and so cannot be a time.
func (f Flags) SymbolWindow(target *Window, name, help string) {
	parse := func(text string) ([]span, error) {
		window, err := parseWindow(text)
		if err != nil || window[1].seconds != 0 {
			return nil, fmt.Errorf("%q is not START:COUNT, such as 64:100 or 64us:100", text)
		}
		return window, nil
	}
	f.add(&spans{kind: "start:count", parse: parse, targets: []*int{&target.Start, &target.Length}}, name, "", help)
}

func parseWindow(text string) ([]span, error) {
	from, count, _ := strings.Cut(text, ":")
	start, errStart := parseSpan(from)
	length, errLength := parseSpan(count)
	isEmpty := length.samples <= 0 && length.seconds <= 0
	if errStart != nil || errLength != nil || isEmpty {
		return nil, fmt.Errorf("%q is not START:LEN, such as 30:34 or 30us:34us", text)
	}
	return []span{start, length}, nil
}

// CountSamples turns the times that were typed for Samples and Window flags into samples, at a rate that is 0 if it
// is unknown. The flags named as exact must come to a whole number, and the others are rounded.
func (f Flags) CountSamples(rate float64, exact ...string) (err error) {
	f.VisitAll(func(flag *pflag.Flag) {
		value, ok := flag.Value.(*spans)
		if !ok || err != nil {
			return
		}
		typed := value.String()
		if cause := value.count(rate, slices.Contains(exact, flag.Name)); cause != nil {
			err = fmt.Errorf("%s %s: %w", flag.Name, typed, cause)
		}
	})
	return err
}
