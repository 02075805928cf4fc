// Package publish sends results to NATS or a file, and receives them from NATS.
package publish

import (
	"context"
	"encoding/json"

	"github.com/sdr-jadce/sdr-jadce/frame"
)

// Schema is the version of the Record that this release writes.
const Schema = 1

// Sink takes records in frame order, from one goroutine. A program may supply its own.
type Sink interface {
	// Publish must not keep the record, or anything in it, after it returns.
	Publish(ctx context.Context, r *Record) error
	// Close delivers what is still buffered, or says what it could not.
	Close(ctx context.Context) error
}

// Record is the result of one frame, or a run of frames that are not ok. docs/reference/records.md describes each field.
type Record struct {
	Schema int    `json:"schema"`
	Cell   string `json:"cell"`
	Run    string `json:"run"`
	Frame  int64  `json:"frame"`
	// Frames is how many frames the record stands for. Both 0 and 1 mean one.
	Frames int64        `json:"frames"`
	Sample int64        `json:"sample"`
	TimeNS int64        `json:"time_ns"`
	Status frame.Status `json:"status"`
	Reason string       `json:"reason"`

	NoisePower      float64       `json:"noise_power"`
	NoiseUnreliable bool          `json:"noise_unreliable"`
	Misfit          float64       `json:"misfit"`
	Iterations      int           `json:"iterations"`
	Converged       bool          `json:"converged"`
	CutShort        bool          `json:"cut_short"`
	Faults          []frame.Fault `json:"faults"`
	// InterferenceDB is other people's signals over NoisePower. It is nil where the noise window showed none.
	InterferenceDB *float64 `json:"interference_db"`

	// SymbolCount is the length of each device's Symbols, or 0 if the frame has none. In a run with a payload,
	// NoSymbols then says why.
	SymbolCount int    `json:"symbol_count"`
	NoSymbols   string `json:"no_symbols"`

	// Part counts from 1 to Parts when a record is too large for one NATS message. A Subscriber joins them.
	Part    int      `json:"part"`
	Parts   int      `json:"parts"`
	Devices []Device `json:"devices"`
}

// Device is an active device. A pointer is nil where the run does not compute that field.
type Device struct {
	ID            int      `json:"id"`
	Name          string   `json:"name"`
	Power         float64  `json:"power"`
	SNRdB         float64  `json:"snr_db"`
	ErrorVariance float64  `json:"error_variance"`
	Margin        *float64 `json:"margin"`
	Probability   *float64 `json:"probability"`
	CFOHz         *float64 `json:"cfo_hz"`
	Delay         *int     `json:"delay"`
	DelaySamples  *float64 `json:"delay_samples"`
	Channel       Channel  `json:"channel"`
	Paths         []Path   `json:"paths"`
	SINRdB        *float64 `json:"sinr_db"`
	Symbols       Symbols  `json:"symbols"`
}

// Path is one way by which a device's signal arrived. The device's own Channel and DelaySamples are its strongest path's.
type Path struct {
	DelaySamples float64 `json:"delay_samples"`
	Power        float64 `json:"power"`
	Channel      Channel `json:"channel"`
}

// Symbols is a device's payload, equalized to unit gain. In JSON each symbol is [re, im].
type Symbols []complex64

// MarshalJSON implements json.Marshaler.
func (s Symbols) MarshalJSON() ([]byte, error) { return Channel(s).MarshalJSON() }

// UnmarshalJSON implements json.Unmarshaler.
func (s *Symbols) UnmarshalJSON(text []byte) error { return (*Channel)(s).UnmarshalJSON(text) }

// Channel is a gain per antenna. In JSON each is [re, im].
type Channel []complex64

// MarshalJSON implements json.Marshaler.
func (c Channel) MarshalJSON() ([]byte, error) { return appendChannel(nil, c), nil }

// UnmarshalJSON implements json.Unmarshaler.
func (c *Channel) UnmarshalJSON(text []byte) error {
	var pairs [][2]float32
	err := json.Unmarshal(text, &pairs)
	*c = nil
	for _, pair := range pairs {
		*c = append(*c, complex(pair[0], pair[1]))
	}
	return err
}

// MarshalJSON leaves out the fields that do not apply, and rounds numbers to 7 digits.
func (r Record) MarshalJSON() ([]byte, error) {
	return appendRecord(nil, &r, Arrays{Channels: true, Symbols: true}), nil
}

// end is the frame after the record's last.
func (r *Record) end() int64 { return r.Frame + max(r.Frames, 1) }
