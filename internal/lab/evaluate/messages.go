package evaluate

import (
	"bytes"
	"math/cmplx"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/figure"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/simulate"
)

// MessageTally counts the messages of the frames whose senders' bytes are known.
type MessageTally struct {
	// Lost is the share of the messages sent that did not arrive as they were. Right and Wrong count those of a frame
	// that did, and those that nobody sent.
	Lost, Right, Wrong Mean
}

func (m *MessageTally) merge(other *MessageTally) {
	m.Lost.Merge(other.Lost)
	m.Right.Merge(other.Right)
	m.Wrong.Merge(other.Wrong)
}

var (
	lostMeasure  = measure{"messages_lost", "messages lost", "", 1, func(p *Point) Mean { return p.Messages.Lost }}
	rightMeasure = measure{"messages_per_frame", "messages per frame", "", 1, func(p *Point) Mean { return p.Messages.Right }}
	wrongMeasure = measure{"wrong_messages_per_frame", "wrong messages per frame", "", 1, func(p *Point) Mean { return p.Messages.Wrong }}
)

// CompareMessages scores one frame. sent has each sender's message by its id.
func (t *Tally) CompareMessages(found []Found, sent map[int][]byte) {
	right, wrong := 0, 0
	for _, f := range found {
		switch message, isSender := sent[f.ID]; {
		case f.Message == nil:
		case isSender && bytes.Equal(f.Message, message):
			right++
		default:
			wrong++
		}
	}
	t.Messages.Right.Add(float64(right))
	t.Messages.Wrong.Add(float64(wrong))
	if len(sent) > 0 {
		t.Messages.Lost.AddShare(len(sent)-right, len(sent))
	}
}

func messagesOf(truth simulate.Truth) map[int][]byte {
	sent := map[int][]byte{}
	for k, sender := range truth.Senders {
		sent[sender.ID] = truth.Payloads[k].Message
	}
	return sent
}

// BesideSimplerReceivers follows each point that hears a payload with two that cancel nothing, and drops the others. One
// decodes the symbols that our detector and equalizer give. The other does too, but its detector only correlates. It
// is told how many devices send, since their crosstalk leaves it no threshold to go by.
func BesideSimplerReceivers(points []Point) (all []Point) {
	for _, ours := range points {
		if !ours.HearsPayload {
			continue
		}
		behind := ours
		behind.Name, behind.IsPilotOnly = "decoder behind the symbols", true
		correlator := behind
		correlator.Name = "correlator told K"
		correlator.Config = detect.Config{CustomSolver: correlate, Rule: detect.TopK(ours.Scene.Active), PaperModel: true}
		ours.Name = "decode and cancel"
		all = append(all, ours, behind, correlator)
	}
	return all
}

// correlate gives each pilot the power that its matched filter shows over the noise, as if no other device sent.
func correlate(p detect.Problem, powers []float64) (iterations int, err error) {
	_, antennas := p.Samples.Dims()
	for n, atom := range p.Atoms {
		var energy, heard float64
		for _, x := range atom {
			energy += squared(x)
		}
		for m := range antennas {
			var match complex128
			for i, x := range atom {
				match += cmplx.Conj(x) * p.Samples.At(i, m)
			}
			heard += squared(match) / float64(antennas)
		}
		if heard > energy {
			powers[n] = (heard - energy) / (energy * energy)
		}
	}
	return 1, nil
}

func squared(x complex128) float64 { return real(x)*real(x) + imag(x)*imag(x) }

// MessageFigures draws the messages that arrive, and the share that does not, against the load.
func MessageFigures(points []Point) Figures {
	points = sortedAlong(points, activeAxis)
	label := labeller(points, activeAxis.short)
	right, loads := chart("", points, activeAxis, rightMeasure, label), activeAxis.values(points)
	right.LogY = false
	right.Series = slices.Insert(right.Series, 0, figure.Series{Label: "sent", Color: figure.Black, Dashed: true, X: loads, Y: loads})
	return Figures{"load": {Charts: []figure.Chart{right, chart("", points, activeAxis, lostMeasure, label)}, Columns: 2}}
}
