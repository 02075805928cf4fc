package evaluate

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/packet"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/figure"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
)

// payloadSuffix ends the name of a detector that hears the payload.
const payloadSuffix = "+payload"

// Payload is the random symbols, or with a Code the random message, that each device sends straight after its pilot. The zero value is none.
type Payload struct {
	Symbols int
	Scheme  modulation.Scheme
	Code    packet.Code
}

// AddTo has a simulation send it.
func (p Payload) AddTo(c *simulate.Config) {
	if p.Symbols > 0 {
		c.Payload, c.Scheme, c.Code, c.PayloadStart = p.Symbols, p.Scheme, p.Code, c.Waveform.Length(c.Length)
	}
}

// Hearing is the point with a receiver that is told of the payload.
func (p Point) Hearing() Point {
	p.Name += payloadSuffix
	p.HearsPayload = true
	return p
}

// CompareSymbols scores one frame's symbols, over the senders that were found with any. labels gives a sender's, or nil.
func (t *Tally) CompareSymbols(scheme modulation.Scheme, found []Found, labels func(id int) []byte) {
	wrong, total := 0, 0
	for _, f := range found {
		sent := labels(f.ID)
		for i := range min(len(sent), len(f.Symbols)) {
			total++
			if scheme.Slice(f.Symbols[i]) != uint(sent[i]) {
				wrong++
			}
		}
	}
	if total > 0 {
		t.SymbolErrors.AddShare(wrong, total)
	}
}

// labelsOf looks a sender's labels up by its id.
func labelsOf(senders []scene.Sender, sent []simulate.Payload) func(id int) []byte {
	return func(id int) []byte {
		if k := slices.IndexFunc(senders, func(s scene.Sender) bool { return s.ID == id }); k >= 0 {
			return sent[k].Labels
		}
		return nil
	}
}

// gainLoads are the K of the paper's figures.
var gainLoads = []int{20, 30, 40}

// GainPoints are the paper's points at L = 30, with the pilot alone and with the payload. --refine, where it is not
// asked for anyway, stands for the most that the pilot gives.
func GainPoints(solvers []string, payload Payload) (points []Point) {
	for _, active := range gainLoads {
		for antennas := 20; antennas <= 80; antennas += 10 {
			cell := scene.Paper(nmseLength, antennas, active)
			for _, name := range solvers {
				point := Variant(cell, name, detect.TopK(active))
				point.Payload = payload
				points = append(points, point, point.Hearing())
				if refined := name + "+refine"; !strings.HasSuffix(name, "+refine") && !slices.Contains(solvers, refined) {
					points = append(points, Variant(cell, refined, detect.TopK(active)))
				}
			}
			points = append(points, Point{Scene: cell, Name: unprunedName, Config: detect.Config{Rule: detect.Threshold(0)}})
		}
	}
	return points
}

// GainFigures draws them beside the paper's Figures 1 and 3.
func GainFigures(points []Point) Figures {
	var charts []figure.Chart
	for _, y := range []measure{missedMeasure, nmseMeasure, symbolsMeasure} {
		for _, active := range gainLoads {
			charts = append(charts, chart(fmt.Sprintf("L = %d, K = %d", nmseLength, active), points, antennasAxis, y, func(p *Point) string {
				isOnlyForNMSE := p.Name == unprunedName && y.metric != nmseMeasure.metric
				if p.Scene.Active != active || isOnlyForNMSE || y.of(p).Count == 0 {
					return ""
				}
				return p.Name + p.settingsText()
			}))
		}
	}
	return Figures{"gain": {Charts: charts, Columns: len(gainLoads)}}
}
