package settings

import (
	"fmt"
	"testing"
	"time"

	"github.com/spf13/pflag"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

// everyKind has a flag of each kind, named after it, and shows the value that each one holds.
func everyKind() (Flags, map[string]func() string) {
	f := Flags{pflag.NewFlagSet("", pflag.ContinueOnError)}
	var (
		number   float64
		count    int
		word     string
		duration time.Duration
		window   Window
		ranges   []Range
	)
	f.Hertz(&number, "hertz", "", "")
	f.Real(&number, "real", "", "")
	f.Decibels(&number, "decibels", "", "")
	f.Whole(&count, "whole", "", "")
	f.Bytes(&count, "bytes", "", "")
	f.Samples(&count, "samples", "", "")
	f.Samples(&count, "period", "", "")
	f.Word(&word, "word", "", "")
	f.TextOrWord(&word, "server", "", "", "off")
	f.Time(&duration, "time", "", "")
	f.Window(&window, "window", "")
	f.SymbolWindow(&window, "symbols", "")
	f.Ranges(&ranges, "ranges", "", "")
	shown := map[string]func() string{}
	for show, names := range map[*func() string][]string{
		new(func() string { return fmt.Sprint(number) }): {"hertz", "real", "decibels"},
		new(func() string { return fmt.Sprint(count) }):  {"whole", "bytes", "samples", "period"},
		new(func() string { return word }):               {"word", "server"},
		new(func() string { return duration.String() }):  {"time"},
		new(func() string { return window.String() }):    {"window", "symbols"},
		new(func() string { return fmt.Sprint(ranges) }): {"ranges"},
	} {
		for _, name := range names {
			shown[name] = *show
		}
	}
	return f, shown
}

func typed(name, text string, rate float64) (string, error) {
	flags, shown := everyKind()
	if err := flags.Set(name, text); err != nil {
		return "", err
	}
	err := flags.CountSamples(rate, "period")
	return shown[name](), err
}

func TestValuesReadAsEngineersTypeThem(t *testing.T) {
	for _, c := range [][3]string{
		{"hertz", "1M", "1e+06"}, {"hertz", "2.4GHz", "2.4e+09"}, {"hertz", "4.1 mhz", "4.1e+06"}, {"hertz", "-250 kHz", "-250000"},
		{"hertz", "30,72 MS/s", "3.072e+07"}, {"hertz", "5Msps", "5e+06"}, {"hertz", "1E6", "1e+06"}, {"hertz", "50Hz", "50"},
		{"real", "0.1%", "0.001"}, {"decibels", "-3 dB", "-3"}, {"ranges", "-15dB..0 DB", "[{-15 0}]"},
		{"whole", "100K", "100000"}, {"whole", "1.5M", "1500000"},
		{"bytes", "32MiB", "33554432"}, {"bytes", "1 GB", "1000000000"}, {"bytes", "1440", "1440"},
		{"word", "SCA", "sca"}, {"server", "OFF", "off"}, {"server", "nats://Ann:Pw@h", "nats://Ann:Pw@h"},
		{"time", "20MS", "20ms"}, {"time", "1e-3s", "1ms"}, {"time", "2 min", "2m0s"}, {"time", "1H30M", "1h30m0s"},
		{"period", "1ms", "2000"}, {"period", "0,5 MS", "1000"}, {"period", "2k", "2000"}, {"samples", "-10.3µs", "-21"},
		{"window", "15us:17us", "30:34"}, {"window", "30:1ms", "30:2000"}, {"symbols", "32us:100", "64:100"},
	} {
		if got, err := typed(c[0], c[1], 2e6); err != nil || got != c[2] {
			t.Errorf("%s %s: got %s, %v", c[0], c[1], got, err)
		}
	}
}

func TestDoubtfulValuesAreRefused(t *testing.T) {
	for _, c := range [][3]string{
		{"hertz", "1ms", "not a number of hertz"}, {"hertz", "GHz", "not a number of hertz"}, {"hertz", "1,000k", "ambiguous"},
		{"real", "3Hz", "not a number"}, {"whole", "1.0005k", "not a whole number"}, {"bytes", "3s", "bytes"},
		{"period", "1m", "ambiguous"}, {"period", "1ms", "period 1ms: at 999024 samples per second it is 999.024 samples"},
		{"window", "1ms:1ns", "shorter than one sample"}, {"symbols", "64:1ms", "START:COUNT"}, {"samples", "1e300s", "in range"},
	} {
		_, err := typed(c[0], c[1], 999024)
		kit.Refused(t, err, c[2])
	}
	_, err := typed("samples", "1ms", 0)
	kit.Refused(t, err, "samples 1ms: a time needs --sample-rate")
}

func TestATimeGoesToTheNearestSample(t *testing.T) {
	for seconds, want := range map[float64]int{2.4e-6: 2, 2.6e-6: 3, -2.4e-6: -2} {
		s := span{seconds: seconds}
		if err := s.count(1e6, false); err != nil || s.samples != want {
			t.Errorf("%v s at 1 MS/s: %d samples, %v", seconds, s.samples, err)
		}
	}
}
