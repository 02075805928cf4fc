package testkit

import (
	"encoding/binary"
)

// KrakenFrame is what a KrakenSDR's firmware says about a frame, at 1000 S/s and 416 MHz.
type KrakenFrame struct {
	// Type is 0 for data, 1 for an empty frame and 3 for a calibration.
	Type, Block, Frame uint32
	Milliseconds       uint64
	IsOutOfSync        bool
}

// With gives the frame's bytes for each antenna's samples. The header is laid out as a C compiler does the firmware's.
func (k KrakenFrame) With(planes ...[]complex64) []byte {
	header := struct {
		Sync, Type                        uint32
		Hardware                          [16]byte
		Unit, Antennas, Illuminator, _    uint32
		Frequency, ConverterRate, Rate    uint64
		Length, _                         uint32
		Milliseconds                      uint64
		Block, Frame                      uint32
		Integration                       uint64
		DataType, Bits, Overdrive         uint32
		Gains                             [32]uint32
		DelaySync, IQSync, State, IsNoisy uint32
		_                                 [192]uint32
		Version                           uint32
	}{
		Sync: 0x2bf7b95a, Type: k.Type, Antennas: uint32(len(planes)), Frequency: 416e6, ConverterRate: 4000, Rate: 1000,
		Length: uint32(len(planes[0])), Milliseconds: k.Milliseconds, Block: k.Block, Frame: k.Frame,
		DataType: 3, Bits: 32, DelaySync: 1, IQSync: 1, State: 6, Version: 7,
	}
	if k.IsOutOfSync {
		header.DelaySync = 0
	}
	data := Must(binary.Append(nil, binary.LittleEndian, header))
	for _, plane := range planes {
		data = Must(binary.Append(data, binary.LittleEndian, plane))
	}
	return data
}
