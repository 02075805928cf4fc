package frame_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/ingest"
)

func TestPayloadIsCutOrSaidToBeMissing(t *testing.T) {
	notANumber := ingest.NewRun(17, 1, []complex64{complex(float32(math.NaN()), 0)})
	for want, runs := range map[string][]ingest.Run{
		"[5 6 7 8 9 10] [15 16 17 18 19 20]":       {counting(0, 7), counting(7, 21)},
		"[5 6 7 8 9 10] [15 16 17 18 0 0]":         {counting(0, 19)},
		"[5 6 7 8 9 10] samples missing":           {counting(0, 18)},
		"samples missing [15 16 17 18 19 20]":      {counting(0, 7), counting(8, 21)},
		"[5 6 7 8 9 10] NaN or infinity":           {counting(0, 17), notANumber, counting(18, 21)},
		"samples missing lost [25 26 27 28 29 30]": {counting(0, 7), counting(14, 31)},
	} {
		c := frame.Config{Period: 10, Offset: 1, NoisePower: 1, PayloadStart: 5, PayloadSymbols: 3, PayloadLead: 1, PayloadTrail: 2}
		var got []string
		for _, b := range blocks(t, &script{1, runs}, 4, c) {
			var values []float32
			for _, x := range b.Payload {
				values = append(values, real(x))
			}
			switch {
			case b.Status != frame.OK:
				got = append(got, string(b.Status))
			case values == nil:
				got = append(got, b.NoPayload)
			default:
				got = append(got, fmt.Sprint(values))
			}
		}
		if strings.Join(got, " ") != want {
			t.Errorf("got %v, want %s", got, want)
		}
	}
}

func TestPayloadWindowRefusals(t *testing.T) {
	for want, c := range map[string]frame.Config{
		"payload-window 4:7: it leaves the period":            {Period: 10, PayloadStart: 4, PayloadSymbols: 7},
		"overlaps noise-window 9:4":                           {Period: 20, PayloadStart: 4, PayloadSymbols: 6, NoiseStart: 9, NoiseLength: 4},
		"overlaps noise-window -6:4":                          {Period: 20, PayloadStart: 4, PayloadSymbols: 11, NoiseStart: -6, NoiseLength: 4},
		"payload-window -8:4: it must start after":            {Period: 20, PayloadStart: -8, PayloadSymbols: 4},
		"payload-window 4:65537: its count must be from 1 to": {Period: 1e6, PayloadStart: 4, PayloadSymbols: 65537},
	} {
		if _, err := frame.New(&script{antennas: 1}, 4, c); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
