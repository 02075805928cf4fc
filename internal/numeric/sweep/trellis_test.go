package sweep

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
)

// wordOf convolves data and six zeros with the two generators. It gives +1 for a 0, and -1 for a 1.
func wordOf(data []byte) (word []float32) {
	bit := func(i int) byte {
		if i < 0 || i >= 8*len(data) {
			return 0
		}
		return data[i/8] >> (7 - i%8) & 1
	}
	for i := range 8*len(data) + 6 {
		first := bit(i) ^ bit(i-1) ^ bit(i-2) ^ bit(i-3) ^ bit(i-6)
		second := bit(i) ^ bit(i-2) ^ bit(i-3) ^ bit(i-5) ^ bit(i-6)
		word = append(word, 1-2*float32(first), 1-2*float32(second))
	}
	return word
}

func TestTheTrellisAgreesWithTryingEveryWord(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 20 {
		ratios := make([]float32, 2*(8+CodeMemory))
		for i := range ratios {
			ratios[i] = float32(3 * rng.NormFloat64())
		}
		likeliest, top := 0, math.Inf(-1)
		best := slices.Repeat([][2]float64{{top, top}}, len(ratios)) // of the words with a 0 there, and with a 1
		for data := range 256 {
			word, logLikelihood := wordOf([]byte{byte(data)}), 0.0
			for i, sign := range word {
				logLikelihood += float64(sign*ratios[i]) / 2
			}
			if logLikelihood > top {
				likeliest, top = data, logLikelihood
			}
			for i, sign := range word {
				bit := int(1-sign) / 2
				best[i][bit] = max(best[i][bit], logLikelihood)
			}
		}
		for _, path := range kernel.Paths() {
			trellis, data, extrinsic := On(path).NewTrellis(8), []byte{0}, make([]float32, len(ratios))
			if trellis.Decode(data, ratios); int(data[0]) != likeliest {
				t.Fatalf("%s: decoded %#x, and the likeliest is %#x", path.Name, data[0], likeliest)
			}
			trellis.Extrinsic(extrinsic, ratios)
			for i, got := range extrinsic {
				if want := best[i][0] - best[i][1] - float64(ratios[i]); !(math.Abs(float64(got)-want) < 1e-4) {
					t.Fatalf("%s: extrinsic ratio %d is %v, want %v", path.Name, i, got, want)
				}
			}
		}
	}
}

// The word's first half is so sure that its metrics, unless they were levelled, would swallow the second half's ratios.
func TestEveryPathDecodesALongWordAlike(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	sent := make([]byte, 1001)
	for i := range sent {
		sent[i] = byte(rng.Uint32())
	}
	ratios := wordOf(sent)
	for i := range ratios {
		if i < len(ratios)/2 {
			ratios[i] *= 1000
		} else {
			ratios[i] = (ratios[i] + float32(0.4*rng.NormFloat64())) / 4
		}
	}
	var first []float32
	for _, path := range kernel.Paths() {
		trellis, data, extrinsic := On(path).NewTrellis(8*len(sent)), make([]byte, len(sent)), make([]float32, len(ratios))
		trellis.Decode(data, ratios)
		trellis.Extrinsic(extrinsic, ratios)
		if first == nil {
			first = extrinsic
		}
		if !slices.Equal(data, sent) || !slices.Equal(extrinsic, first) {
			t.Errorf("%s: the data is right: %v; the ratios are the first path's: %v",
				path.Name, slices.Equal(data, sent), slices.Equal(extrinsic, first))
		}
	}
}
