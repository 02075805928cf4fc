package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/sdr-jadce/sdr-jadce/internal/app/settings"
	"github.com/sdr-jadce/sdr-jadce/internal/format/textfile"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/evaluate"
)

var (
	numericTypes = []string{"int", "number", "Hz", "dB", "ppm"}
	// delayFlags are numbers that stay text until the waveform is known.
	delayFlags = []string{"max-delay", "delay", "echoes", "delay-spread", "timing-error"}
	// unsweptNumbers say how the trials are run, and not what they are of.
	unsweptNumbers = []string{"trials", "seed", "workers"}
)

// sweptValue is a numeric flag that also takes a list.
type sweptValue struct {
	pflag.Value
	flag string
	list []string
	// mayBeList is for text such as 0,5, which is one number with a decimal comma.
	mayBeList bool
}

// sweptValues are a command's numeric flags.
type sweptValues []*sweptValue

// acceptLists lets each numeric flag that is defined so far take a list.
func acceptLists(f settings.Flags) (all sweptValues) {
	f.VisitAll(func(flag *pflag.Flag) {
		isNumeric := slices.Contains(numericTypes, flag.Value.Type()) || slices.Contains(delayFlags, flag.Name)
		if isNumeric && !slices.Contains(unsweptNumbers, flag.Name) {
			v := &sweptValue{Value: flag.Value, flag: flag.Name}
			flag.Value, all = v, append(all, v)
		}
	})
	return all
}

// Unwrap is the flag's own value.
func (v *sweptValue) Unwrap() pflag.Value { return v.Value }

func (v *sweptValue) Set(text string) (err error) {
	v.list = nil
	_, _, notOneNumber := numberOf(text)
	if v.Type() != "string" {
		notOneNumber = v.Value.Set(text)
	}
	v.mayBeList = notOneNumber == nil && strings.Contains(text, ",")
	if notOneNumber == nil || !strings.ContainsAny(text, ",;") && !strings.Contains(text, "..") {
		return v.Value.Set(text)
	}
	list, err := v.parseList(text)
	if err != nil {
		return err
	}
	for _, item := range list {
		if err := v.Value.Set(item); err != nil {
			return err
		}
	}
	if len(list) > 1 {
		v.list = list
	}
	return nil
}

// parseList reads values that commas or semicolons part, and ranges with a step, such as 0..2k/500.
func (v *sweptValue) parseList(text string) (list []string, err error) {
	for item := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' || r == ';' }) {
		from, rest, isRange := strings.Cut(item, "..")
		if !isRange || v.flag == "delay" { // whose every value is a range
			list = append(list, strings.TrimSpace(item))
			continue
		}
		to, by, _ := strings.Cut(rest, "/")
		first, _, errFirst := numberOf(from)
		last, unit, errLast := numberOf(to)
		step, _, errStep := numberOf(by)
		steps := math.Floor((last-first)/step + 1e-9)
		if errFirst != nil || errLast != nil || errStep != nil || !(step > 0 && steps >= 0 && steps < maxPoints) {
			return nil, fmt.Errorf("%q is not a rising range with its step, such as 0..400/100, of under %d values", item, maxPoints)
		}
		for i := range int(steps) + 1 {
			list = append(list, strconv.FormatFloat(first+float64(i)*step, 'g', 12, 64)+unit)
		}
	}
	if len(list) == 0 {
		return nil, fmt.Errorf("%q is not a number or a list of them", text)
	}
	return list, nil
}

// numberOf reads a flag's value as an axis shows it. A time is in microseconds, and the only value with a unit.
func numberOf(text string) (number float64, unit string, err error) {
	text = strings.TrimSuffix(strings.ToLower(strings.TrimSpace(text)), "db")
	if seconds, isTime, err := settings.ParseSeconds(text); isTime {
		return 1e6 * seconds, "us", err
	}
	if percent, isPercent := strings.CutSuffix(text, "%"); isPercent {
		number, err = textfile.Float(percent)
		return number / 100, "", err
	}
	number, err = settings.ParseHertz(text) // also a plain number, or one that ends in k or M
	return number, "", err
}

// setting describes one item of the list. A range of delays counts as its end.
func (v *sweptValue) setting(item string) evaluate.Setting {
	s := evaluate.Setting{Flag: v.flag, Text: item}
	if _, end, isRange := strings.Cut(item, ".."); isRange {
		item = end
	}
	s.Value, _, _ = numberOf(item) // the flag, or its stage, refuses what is not a number
	if _, s.Unit, _ = numberOf(v.list[len(v.list)-1]); v.Type() == "Hz" || v.Type() == "dB" {
		s.Unit = v.Type()
	}
	return s
}

// each sets the flags to every combination of their lists, and calls use with it.
func (all sweptValues) each(chosen []evaluate.Setting, use func([]evaluate.Setting) error) error {
	if len(all) == 0 {
		return use(slices.Clone(chosen))
	}
	v := all[0]
	if v.list == nil {
		return all[1:].each(chosen, use)
	}
	for _, item := range v.list {
		if err := v.Value.Set(item); err != nil {
			return err
		}
		if err := all[1:].each(append(chosen, v.setting(item)), use); err != nil {
			return err
		}
	}
	return nil
}

func (all sweptValues) warnOfCommas(j *job) {
	for _, v := range all {
		if v.mayBeList {
			j.log.Warn().Msgf("%s %s is one number with a decimal comma: for a list of two, end it with a comma", v.flag, v)
		}
	}
}
