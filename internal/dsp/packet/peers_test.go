//go:build peers

package packet

import (
	"bytes"
	"math/rand/v2"
	"os/exec"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

// ccEncoder reads a packet, and writes a byte for each coded bit, those of the tail included.
const ccEncoder = `
import sys
from gnuradio import blocks, fec, gr
packet = list(sys.stdin.buffer.read())
code = fec.cc_encoder_make(8 * len(packet), 7, 2, [79, 109], 0, fec.CC_TERMINATED, False)
graph, sink = gr.top_block(), blocks.vector_sink_b()
graph.connect(blocks.vector_source_b(packet), blocks.unpack_k_bits_bb(8), fec.encoder(code, 1, 1), sink)
graph.run()
sys.stdout.buffer.write(bytes(sink.data()))
`

func TestPeerGNURadioEncodesAsWeDo(t *testing.T) {
	f := Format{Conv, modulation.QPSK, 8*101 + 6}
	message := make([]byte, f.Capacity())
	kit.Must(rand.NewChaCha8([32]byte{1}).Read(message))
	packed, encoded, _, _, _ := steps(f, 12, message)

	command := exec.CommandContext(kit.Context(t), "/usr/bin/python3", "-c", ccEncoder) // Debian's Python has its GNU Radio
	command.Stdin = bytes.NewReader(packed)
	bits := kit.Must(command.Output())
	if theirs := pack(len(bits), func(i int) byte { return bits[i] }); len(bits) != f.Bits() || !bytes.Equal(encoded, theirs) {
		t.Errorf("we send %d bits, %x\nand GNU Radio %d, %x", f.Bits(), encoded, len(bits), theirs)
	}
}
