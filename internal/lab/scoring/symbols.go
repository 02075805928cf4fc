package scoring

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/evaluate"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/scene"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// compareSymbols scores the symbols of one frame, if both files have them.
func (s *Score) compareSymbols(record *publish.Record, found []evaluate.Found, truth *Frame) error {
	s.hasPayload = s.hasPayload || slices.ContainsFunc(record.Devices, func(d publish.Device) bool { return d.SINRdB != nil })
	longest := 0
	for _, f := range found {
		longest = max(longest, len(f.Symbols))
	}
	if longest == 0 {
		return nil
	}
	s.hasPayload = true
	scheme, err := modulation.Parse(truth.Modulation)
	if err != nil {
		return err
	}
	labels := map[int][]byte{}
	for _, sender := range truth.Senders {
		if labels[sender.ID], err = parseLabels(sender.Payload, scheme); err != nil {
			return fmt.Errorf("payload of device %d: %w", sender.ID, err)
		}
		if count := len(labels[sender.ID]); count > 0 && count != longest {
			return fmt.Errorf("payload of device %d: it has %d symbols, and the run's payload-window %d", sender.ID, count, longest)
		}
	}
	if scheme == modulation.Gaussian {
		scheme = modulation.QPSK
	}
	s.CompareSymbols(scheme, found, func(id int) []byte { return labels[id] })
	return nil
}

// parseLabels gives the labels of the scheme, or of QPSK for a truth that names none.
func parseLabels(text rawJSON, scheme modulation.Scheme) (labels []byte, err error) {
	if text == nil {
		return nil, nil
	}
	var digits string
	if err := json.Unmarshal(text, &digits); err != nil {
		return nil, err
	}
	bits := scheme.Bits()
	if scheme == modulation.Gaussian {
		bits = modulation.QPSK.Bits()
	}
	for _, digit := range digits {
		label, err := strconv.ParseUint(string(digit), 16, bits)
		if err != nil {
			return nil, fmt.Errorf("%q is not the label of a symbol of %d bits", digit, bits)
		}
		if scheme == modulation.Gaussian {
			label = uint64(modulation.QPSK.Slice(complex64(scene.QPSK(int(label)))))
		}
		labels = append(labels, byte(label))
	}
	return labels, nil
}
