package main

import (
	"cmp"

	"github.com/sdr-jadce/sdr-jadce/internal/app/settings"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/packet"
	"github.com/sdr-jadce/sdr-jadce/internal/lab/evaluate"
)

// trialPayloadFlags are the payload of eval's and bench's simulated devices.
type trialPayloadFlags struct {
	symbols          int
	modulation, code string
}

func (t *trialPayloadFlags) add(f settings.Flags) {
	f.Whole(&t.symbols, "payload", "", "symbols that each device sends after its pilot; the receiver is measured without and with them")
	f.Word(&t.modulation, "modulation", "qpsk", "their constellation: bpsk, qpsk or 16qam")
	f.Word(&t.code, "code", "", "send a random message in this packet, conv or none, and decode it; --payload is then 160 unless given")
}

func (t *trialPayloadFlags) payload(j *job) (evaluate.Payload, error) {
	scheme, err := modulation.Parse(t.modulation)
	code, codeErr := packet.Parse(t.code)
	if code != 0 {
		codeErr = j.suggest("payload", "160")
	}
	err = cmp.Or(err, codeErr)
	switch {
	case err != nil:
	case t.symbols < 0 || t.symbols > refusal.MaxPayloadSymbols:
		err = refusal.Errorf("payload %d: must be from 0 to %d symbols", t.symbols, refusal.MaxPayloadSymbols)
	case scheme == modulation.Gaussian:
		err = refusal.Errorf("modulation: choose bpsk, qpsk or 16qam")
	case t.symbols == 0 && j.flags.Changed("modulation"):
		err = refusal.Errorf("modulation %s needs payload", t.modulation)
	default:
		err = packet.Format{Code: code, Scheme: scheme, Symbols: t.symbols}.Validate()
	}
	return evaluate.Payload{Symbols: t.symbols, Scheme: scheme, Code: code}, refusal.Mark(err)
}
