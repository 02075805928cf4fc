package evaluate

import (
	"testing"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

var (
	payloadPulses = waveform.Waveform{SamplesPerSymbol: 2, Rolloff: 0.35}
	payloadOFDM   = waveform.Waveform{FFT: 32, Prefix: 8, Subcarriers: []int{-7, -6, -5, -4, -3, -2, -1, 1, 2, 3, 4, 5, 6, 7, 8}}
)

func payloadPoint(cell scene.Scene, signal simulate.Config, scheme modulation.Scheme) Point {
	cell.Length, cell.Devices = 30, 100
	point := Variant(cell, "fast", detect.FalseAlarm(1e-3))
	point.Signal, point.Payload = &signal, Payload{Symbols: 100, Scheme: scheme}
	return point
}

func TestSymbolsComeThroughEveryWaveform(t *testing.T) {
	four := scene.Scene{Antennas: 8, Active: 4, MinSNR: 10, MaxSNR: 25}
	detuned := func(cyclesPerSymbol float64) scene.Scene {
		cell := four
		cell.MaxCFO = cyclesPerSymbol
		return cell
	}
	echoes := simulate.Air{LatestDelay: 1, Echoes: 0.2}
	for name, point := range map[string]Point{
		"plain, late":    payloadPoint(four, simulate.Config{Air: simulate.Air{LatestDelay: 2}}, modulation.QAM16),
		"plain, detuned": payloadPoint(detuned(0.02), simulate.Config{}, modulation.BPSK),
		"pulses":         payloadPoint(detuned(0.01), simulate.Config{Waveform: payloadPulses, Air: echoes}, modulation.QAM16),
		"cheap pulses": payloadPoint(detuned(0.01),
			simulate.Config{Waveform: payloadPulses, Air: echoes, Transmitters: simulate.Cheap()}, modulation.QPSK),
		"ofdm": payloadPoint(detuned(0.2),
			simulate.Config{Waveform: payloadOFDM, Air: simulate.Air{LatestDelay: 3, Echoes: 0.5}}, modulation.QAM16),
		"5 on 4 antennas": payloadPoint(scene.Scene{Antennas: 4, Active: 5, MinSNR: 20, MaxSNR: 25},
			simulate.Config{Waveform: payloadPulses, Air: simulate.Air{LatestDelay: 2}}, modulation.QPSK),
	} {
		t.Run(name, func(t *testing.T) {
			points := []Point{point.Hearing()}
			kit.Check(t, MonteCarlo{Trials: 10, Workers: 1, Seed: 1}.Run(t.Context(), points))
			if p := &points[0]; p.Missed.Value() > 0 || !(p.SymbolErrors.Value() < 3e-3) {
				t.Errorf("missed %v, symbol errors %v", p.Missed, p.SymbolErrors)
			}
		})
	}
}

func TestThePayloadSharpensTheChannelsOfLateDevices(t *testing.T) {
	point := payloadPoint(scene.Scene{Antennas: 16, Active: 4, MinSNR: -3, MaxSNR: 3},
		simulate.Config{Waveform: payloadPulses, Air: simulate.Air{LatestDelay: 2}}, modulation.QPSK)
	points := []Point{point, point.Hearing()}
	kit.Check(t, MonteCarlo{Trials: 10, Workers: 1, Seed: 1}.Run(t.Context(), points))
	// 130 known symbols in the place of 30 would leave 0.23 of the error.
	if alone, aided := points[0].NMSE.Value(), points[1].NMSE.Value(); !(aided < 0.4*alone) {
		t.Errorf("NMSE %v with the payload, and %v without", aided, alone)
	}
}

func BenchmarkLatePayloads(b *testing.B) {
	signal := simulate.Config{Waveform: payloadPulses, Air: simulate.Air{LatestDelay: 1, Echoes: 0.1}, Transmitters: simulate.Cheap()}
	points := []Point{payloadPoint(scene.Scene{Antennas: 40, Active: 10, MinSNR: -10, MaxSNR: 20}, signal, modulation.QPSK).Hearing()}
	kit.Check(b, MonteCarlo{Trials: b.N, Workers: 1}.Run(b.Context(), points))
}
