package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/mat"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/safefile"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/format/matfile"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/pilotset"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
)

type pilotsFlags struct {
	source                 pilotSource
	waveform               waveformFlags
	payload                payloadFlags
	text, maxDelay         string
	plan                   pilotset.Transmission
	output, folder, format string
	beacon                 int
	rate, maxCFO           float64
	allPairs               bool
}

func pilotsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "pilots", Short: "Generate pilots, report their coherence, and export what each device transmits", Args: cobra.NoArgs,
		Example: `  sdr-jadce pilots --length 30 --devices 300 -o A.npy
  sdr-jadce pilots --pilots A.npy --devices 350 -o grown.npy
  sdr-jadce pilots --pilots A.npy --export tx --sps 4 --beacon 63 --period 2000`,
	}
	p, f := &pilotsFlags{}, flagsOf(cmd)
	p.source.add(f)
	p.source.mayGrow = true
	f.Lookup("devices").Usage += "; with --pilots, new devices are added up to this number, and the others keep their pilots"
	f.Switch(&p.allPairs, "all-pairs", "measure the coherence of every pair, even where that takes minutes")
	f.File(&p.output, "output", "", "write the matrix to this .npy file")
	f.File(&p.folder, "export", "", "write one period of each device's waveform, and the beacon's, to this folder")
	f.Text(&p.format, "format", "fc32", "sample type of those files")
	f.Real(&p.plan.Peak, "peak", "0.7", "their largest amplitude")
	f.Samples(&p.plan.Period, "period", "", "samples in a frame (default: just enough)")
	f.Samples(&p.plan.Offset, "offset", "", "sample at which the pilot starts (default: as early as it can)")
	f.Whole(&p.beacon, "beacon", "", "symbols of a beacon that starts the frame")
	p.waveform.add(f)
	p.source.file.waveform = &p.waveform
	f.Text(&p.maxDelay, "max-delay", "", "warn of pilots that are alike within this delay, as in run (default: a quarter of the pilot)")
	f.Hertz(&p.maxCFO, "max-cfo", "", "and within this frequency offset, in Hz")
	p.payload.add(f)
	addMessageFlag(f, &p.text)
	f.Hertz(&p.rate, "sample-rate", "", "samples per second, for --shift and for times")
	return define(cmd, p.run)
}

func (p *pilotsFlags) run(ctx context.Context, j *job) error {
	j.gate.Open()
	if err := p.waveform.suggestRate(j); err != nil {
		return err
	}
	pilots, err := p.source.pilots(j)
	if err != nil {
		return err
	}
	if err := p.waveform.check(j, p.rate); err != nil {
		return err
	} else if err := p.warnOfShifts(j, pilots); err != nil {
		return err
	}
	length, devices := pilots.Dims()
	stride := pilotset.QuickStride(length, devices)
	if p.allPairs {
		stride = 1
	}
	advance, finish := j.progress(int64(devices), "comparing")
	coherence, err := pilotset.MeasureCoherence(ctx, pilots, stride, advance)
	finish()
	if err != nil {
		return err
	}
	report := fmt.Sprintf("%d symbols x %d devices\n%v", length, devices, coherence)
	if p.folder != "" {
		advice, err := p.export(j, pilots)
		if err != nil {
			return err
		}
		report += advice
	}
	if p.output != "" {
		if err := j.refuseOverwrite(p.output, p.source.file.path); err != nil {
			return err
		} else if !strings.HasSuffix(p.output, ".npy") {
			return refusal.Errorf("output %s: the name must end in .npy", p.output)
		} else if err := safefile.Keep(j.log, p.output, matfile.Encode(pilots)); err != nil {
			return err
		}
	} else if p.folder == "" && (p.source.file.path == "" || j.flags.Changed("devices")) {
		report += "Nothing was saved: add -o FILE.npy\n"
	}
	_, err = fmt.Fprint(j.stdout, report)
	return err
}

func (p *pilotsFlags) warnOfShifts(j *job, pilots *mat.CDense) error {
	cell := waveform.Cell{Waveform: p.waveform.Waveform}
	cell.Length, _ = pilots.Dims()
	delay, errDelay := parseDelay("max-delay", p.maxDelay, cell.Waveform, p.rate)
	cfo, errOffset := perSample("max-cfo", p.maxCFO, p.rate)
	if cell.MaxDelay, cell.MaxCFO = delay, cfo; errDelay != nil || errOffset != nil {
		return cmp.Or(errDelay, errOffset)
	}
	if j.flags.Changed("max-delay") || j.flags.Changed("max-cfo") {
		if _, err := waveform.NewLink(cell); err != nil {
			return refusal.Mark(err)
		}
	} else {
		cell.MaxDelay = float64(min(cell.Waveform.Length(cell.Length)/cell.DelayUnit()/4, cell.LongestDelay()))
	}
	if shift := pilotset.FindShift(pilots, cell, pilotset.ThoroughSearch); shift != nil {
		j.log.Warn().Msg(shift.String())
	}
	return nil
}

func (p *pilotsFlags) export(j *job, pilots *mat.CDense) (advice string, err error) {
	format, err := sample.Parse(p.format)
	if err != nil {
		return "", refusal.Errorf("format %w", err)
	} else if err := cmp.Or(j.countSamples(p.rate), checkBeaconLength(p.beacon)); err != nil {
		return "", err
	}
	plan := p.plan
	plan.Waveform, plan.Beacon = p.waveform.Waveform, simulate.Beacon(p.waveform.Waveform, p.beacon)
	if !j.flags.Changed("offset") {
		plan.Offset = len(plan.Beacon) + plan.Tail()
	}
	if plan.Period == 0 && p.waveform.isPRACH() {
		plan.Period = subframes(plan.Offset+plan.Length(1), p.rate)
	}
	if plan.Message, err = p.payload.message(p.text); err != nil {
		return "", err
	}
	if plan.Shift, err = perSample("shift", p.waveform.shift, p.rate); err != nil {
		return "", err
	} else if err := plan.Prepare(pilots); err != nil {
		return "", refusal.Mark(err)
	}
	framing := j.givenFraming()
	delete(framing, "transpose-pilots")
	framing["pilots"] = filepath.Join(p.folder, pilotsFile)
	framing["period"] = strconv.Itoa(plan.Period)
	framing["offset"] = strconv.Itoa(plan.Offset)
	if plan.Message.Symbols > 0 {
		framing["modulation"] = plan.Message.Modulation().String()
	}
	if plan.Beacon != nil {
		framing["sync"] = filepath.Join(p.folder, beaconFile)
	}
	leaveToPRACH(framing)
	_, devices := pilots.Dims()
	if p.waveform.isPRACH() {
		framing["sample-rate"] = j.flags.Lookup("sample-rate").Value.String()
	}
	advice = fmt.Sprintf("Wrote %d files of %d %v samples to %s. Receive them with:\n  sdr-jadce run%s INPUT\n",
		devices, plan.Period, format, p.folder, asFlags(framing, append([]string{"sample-rate"}, framingKeys...)))
	return advice, p.writeExport(j, pilots, &plan, format)
}

// writeExport keeps the earlier pilots and beacon, from which the earlier waveforms can be made again.
func (p *pilotsFlags) writeExport(j *job, pilots *mat.CDense, plan *pilotset.Transmission, format sample.Format) error {
	if err := os.MkdirAll(p.folder, 0o777); err != nil {
		return err
	}
	keep := func(name string, matrix *mat.CDense) error {
		return safefile.Keep(j.log, filepath.Join(p.folder, name), matfile.Encode(matrix))
	}
	write := func(name string, samples []complex64) error {
		data, _ := format.Append(nil, samples)
		return safefile.Write(filepath.Join(p.folder, name), data)
	}
	if err := keep(pilotsFile, pilots); err != nil {
		return err
	}
	_, devices := pilots.Dims()
	for id := range devices {
		if err := write(fmt.Sprintf("device%0*d.dat", len(strconv.Itoa(devices-1)), id), plan.Device(id)); err != nil {
			return err
		}
	}
	if plan.Beacon == nil {
		return nil
	}
	return cmp.Or(keep(beaconFile, mat.NewCDense(len(plan.Beacon), 1, plan.Beacon)), write("beacon.dat", plan.BeaconFrame()))
}

// asFlags spells out those of the names that have values.
func asFlags(values map[string]string, names []string) (words string) {
	for _, name := range names {
		if value, ok := values[name]; value == "true" {
			words += " --" + name
		} else if ok {
			words += " --" + name + "=" + shellWord(value)
		}
	}
	return words
}
