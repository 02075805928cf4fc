package evaluate

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/waveform"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/figure"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
	"github.com/sdr-jadce/sdr-jadce/pipeline"
)

// conformance is a test of 3GPP TS 36.104 or TS 38.104, 8.4.2: at the mark's SNR, 99 % of the preambles must be found, and
// be timed within the tolerance.
type conformance struct {
	title     string
	waveform  waveform.Waveform
	rate      float64
	antennas  int
	isFading  bool // in TDLC300, and 400 Hz off frequency
	markDB    float64
	tolerance float64
}

var conformances = []conformance{
	{"LTE 0, 2 antennas", waveform.Waveform{PRACH: "lte0", PRACHRoot: 22, PRACHZone: 1}, 1.92e6, 2, false, -14.2, 1.04e-6},
	{"LTE 2, 4 antennas", waveform.Waveform{PRACH: "lte2", PRACHRoot: 22, PRACHZone: 13}, 1.92e6, 4, false, -19, 1.04e-6},
	{"NR 0, 2 antennas, fading", waveform.Waveform{PRACH: "nr0", PRACHRoot: 22, PRACHZone: 1}, 1.92e6, 2, true, -6.6, 2.55e-6},
	{"NR 0, 8 antennas, fading", waveform.Waveform{PRACH: "nr0", PRACHRoot: 22, PRACHZone: 1}, 1.92e6, 8, true, -15.8, 2.55e-6},
	{"NR B4, 4 antennas, fading", waveform.Waveform{PRACH: "b4", PRACHZone: 14, PRACHSpacing: 30e3}, 7.68e6, 4, true, -14.5, 1.77e-6},
}

// stepsDB are the SNRs of a curve, from its mark.
var stepsDB = []float64{-12, -9, -7, -5, -3, -1, 0, 2}

const requiredRate, fadingOffsetHz = 0.99, 400

// PRACHPoint is one preamble in each of so many occasions.
type PRACHPoint struct {
	conformance
	snrDB                 float64
	trials, found, ghosts int
}

// PRACHPoints are the conformance conditions, each at several SNRs.
func PRACHPoints() (points []PRACHPoint) {
	for _, c := range conformances {
		for _, step := range stepsDB {
			points = append(points, PRACHPoint{conformance: c, snrDB: c.markDB + step})
		}
	}
	return points
}

// RunPRACH sends each point's occasions through the whole pipeline.
func (mc MonteCarlo) RunPRACH(ctx context.Context, points []PRACHPoint, detector detect.Config) error {
	var done int64
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(mc.Workers)
	var reporting sync.Mutex
	for i := range points {
		group.Go(func() error {
			err := points[i].run(ctx, mc.Trials, scene.Random(mc.Seed, uint64(i)).Uint64(), detector)
			reporting.Lock()
			defer reporting.Unlock()
			if done += int64(mc.Trials); mc.Progress != nil {
				mc.Progress(done)
			}
			return cmp.Or(err, ctx.Err())
		})
	}
	return group.Wait()
}

// signal has delays in the middle of the zone, as the tests do.
func (p *PRACHPoint) signal() (c simulate.Config, err error) {
	if c.Waveform, err = p.waveform.AtRate(p.rate); err != nil {
		return c, err
	}
	cell, _ := c.Waveform.RandomAccess()
	c.Pilots, c.SampleRate = cell.Pilots(), p.rate
	c.Scene = scene.Scene{Antennas: p.antennas, Active: 1, MinSNR: p.snrDB, MaxSNR: p.snrDB}
	c.Length, c.Devices = c.Pilots.Dims()
	zone := float64(c.Waveform.LongestDelay())
	c.EarliestDelay, c.LatestDelay, c.Taps = 0.15*zone, 0.55*zone, []simulate.Tap{{Direct: 1}}
	if p.isFading {
		c.Shift = fadingOffsetHz / p.rate // of which the receiver is not told
		c.Taps, err = simulate.Profile("tdlc300", 0, p.rate)
	}
	return c, err
}

func (p *PRACHPoint) run(ctx context.Context, trials int, seed uint64, detector detect.Config) error {
	signal, err := p.signal()
	if err != nil {
		return err
	}
	signal.Seed, signal.Frames = seed, int64(trials)
	array, err := NewSource(signal, false)
	if err != nil {
		return err
	}
	type preamble struct {
		id    int
		delay float64
	}
	sent := make([]preamble, trials)
	array.OnFrame = func(t simulate.Truth) error {
		sent[t.Frame] = preamble{t.Senders[0].ID, t.Senders[0].Paths[0].DelaySamples}
		return nil
	}
	c := Receiver(array, detector, true)
	c.Frame.Shift, c.Workers = 0, 1
	c.Observe = func(o *pipeline.Observation) {
		p.trials++
		for _, d := range o.Record.Devices {
			if want := sent[o.Record.Frame]; d.ID != want.id {
				p.ghosts++
			} else if math.Abs(*d.DelaySamples-want.delay) <= p.tolerance*p.rate {
				p.found++
			}
		}
	}
	receiver, err := pipeline.New(array, c)
	if err == nil {
		_, err = receiver.Run(ctx)
	}
	return err
}

func (p *PRACHPoint) share() float64 { return float64(p.found) / float64(p.trials) }

// interval is Jeffreys's, of 95 %.
func (p *PRACHPoint) interval() (low, high float64) {
	posterior := distuv.Beta{Alpha: float64(p.found) + 0.5, Beta: float64(p.trials-p.found) + 0.5}
	return min(posterior.Quantile(0.025), p.share()), max(posterior.Quantile(0.975), p.share())
}

// PRACHReport gives the points as a table for people, and as CSV.
func PRACHReport(points []PRACHPoint) (table string, csv []byte) {
	var text strings.Builder
	fmt.Fprintf(&text, "%-27s %7s %9s %8s\n", "condition", "SNR dB", "detected", "ghosts")
	csv = []byte("condition,snr_db,mark_db,occasions,detected,ghosts\n")
	for _, p := range points {
		fmt.Fprintf(&text, "%-27s %7.1f %9.3f %8d", p.title, p.snrDB, p.share(), p.ghosts)
		if p.snrDB == p.markDB {
			fmt.Fprintf(&text, "   3GPP asks for %v", requiredRate)
		}
		text.WriteString("\n")
		csv = fmt.Appendf(csv, "%q,%.1f,%v,%d,%d,%d\n", p.title, p.snrDB, p.markDB, p.trials, p.found, p.ghosts)
	}
	return text.String(), csv
}

// PRACHFigures draws each condition's detection rate against the SNR, with 3GPP's mark.
func PRACHFigures(points []PRACHPoint) Figures {
	var charts []figure.Chart
	for curve := range slices.Chunk(points, len(stepsDB)) {
		c, ours := curve[0].conformance, figure.Series{Label: "found, and timed within the tolerance"}
		for _, p := range curve {
			low, high := p.interval()
			ours.X, ours.Y = append(ours.X, p.snrDB), append(ours.Y, p.share())
			ours.Low, ours.High = append(ours.Low, low), append(ours.High, high)
		}
		mark := figure.Series{
			Label: "3GPP asks for 99 % at this SNR", Color: 1, Dashed: true,
			X: []float64{c.markDB, c.markDB}, Y: []float64{0, requiredRate},
		}
		charts = append(charts, figure.Chart{
			Name: c.title, Title: c.title, X: "SNR (dB)", Y: "detection rate", Most: 1, Series: []figure.Series{ours, mark},
		})
	}
	return Figures{"prach": {Charts: charts, Columns: 3}}
}
