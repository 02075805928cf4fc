package packet

import (
	"bytes"
	"encoding/hex"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

// pack makes bytes of so many bits, the highest first.
func pack(count int, bit func(i int) byte) []byte {
	data := make([]byte, (count+7)/8)
	for i := range count {
		data[i/8] |= bit(i) & 1 << (7 - i%8)
	}
	return data
}

func bitOf(data []byte, i int) byte { return data[i/8] >> (7 - i%8) & 1 }

// steps works back from the QPSK symbols of a message to what each step of the manual gave.
func steps(f Format, device int, message []byte) (packed, encoded, interleaved, masks, scrambled []byte) {
	symbols := f.AppendSymbols(nil, device, message)
	scrambled = pack(f.Bits(), func(i int) byte { return byte(f.Scheme.Slice(symbols[i/2]) >> (1 - i%2)) })
	generator := newScrambler(device)
	for range scrambled {
		masks = append(masks, generator.next())
	}
	interleaved = pack(f.Bits(), func(i int) byte { return bitOf(scrambled, i) ^ bitOf(masks, i) })
	places := newInterleaver(f.Bits())
	encoded = pack(f.Bits(), func(int) byte { return bitOf(interleaved, places.next()) })
	var bits []byte
	f.eachBit(message, func(bit uint) { bits = append(bits, byte(bit)) })
	return pack(len(bits), func(i int) byte { return bits[i] }), encoded, interleaved, masks, scrambled
}

// The page's bytes were worked out with NumPy and zlib.
func TestTheManualsWorkedExamples(t *testing.T) {
	shown := map[string][]byte{}
	page := kit.Must(os.ReadFile("../../../docs/reference/packet.md"))
	for _, row := range regexp.MustCompile("(?m)^\\| ([a-z' ]+) \\| `([0-9a-f ]+)` \\|").FindAllStringSubmatch(string(page), -1) {
		shown[row[1]] = kit.Must(hex.DecodeString(strings.ReplaceAll(row[2], " ", "")))
	}
	packed, encoded, interleaved, masks, scrambled := steps(Format{Conv, modulation.QPSK, 72}, 7, []byte("hi"))
	uncoded, _, _, _, sent := steps(Format{None, modulation.QPSK, 28}, 7, []byte("hi"))
	for step, got := range map[string][]byte{
		"packed": packed, "encoded": encoded, "interleaved": interleaved, "the scrambler's": masks, "scrambled": scrambled,
		"uncoded": uncoded, "uncoded and scrambled": sent,
	} {
		if !bytes.Equal(got, shown[step]) {
			t.Errorf("%s: got % x, and the manual shows % x", step, got, shown[step])
		}
	}
}
