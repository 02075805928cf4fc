// Package publish sends results to NATS or a file, and receives them from NATS.
package publish

import (
	"context"
	"encoding/json"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/format/fields"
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

// The three structs below are the one list of a record's fields, in the order of JSON. Tables and the Python package follow
// from it, by the tags that internal/format/fields explains.

// Record is the result of one frame, or a run of frames that are not ok. docs/reference/records.md describes each field.
type Record struct {
	Schema int    `json:"schema" field:"run"`
	Cell   string `json:"cell" field:"run"`
	Run    string `json:"run" field:"run"`
	Frame  int64  `json:"frame"`
	// Frames is how many frames the record stands for. Both 0 and 1 mean one.
	Frames int64        `json:"frames" field:"several"`
	Sample int64        `json:"sample"`
	TimeNS int64        `json:"time_ns" field:"optional"`
	Status frame.Status `json:"status"`
	Reason string       `json:"reason" field:"optional"`

	// DriftPPM is by how much frames are longer than the period. It is nil until a beacon or the pilots have shown it.
	DriftPPM        *float64 `json:"drift_ppm" field:"ok,decimals=2,batch=1"`
	NoisePower      float64  `json:"noise_power" field:"ok"`
	NoiseUnreliable bool     `json:"noise_unreliable" field:"ok,optional"`
	// InterferenceDB is other people's signals over NoisePower. It is nil where the noise window showed none.
	InterferenceDB *float64 `json:"interference_db" field:"ok,decimals=2"`
	Misfit         float64  `json:"misfit" field:"ok"`
	Iterations     int      `json:"iterations" field:"ok"`
	Converged      bool     `json:"converged" field:"ok"`
	CutShort       bool     `json:"cut_short" field:"ok,optional"`
	// Hurried says that a live run had fallen behind, and spent less on this frame than a replay would.
	Hurried bool `json:"hurried" field:"ok,optional,batch=1"`

	// SymbolCount is the length of each device's Symbols, or 0 if the frame has none. In a run with a payload,
	// NoSymbols then says why.
	SymbolCount int           `json:"symbol_count" field:"ok,optional"`
	NoSymbols   string        `json:"no_symbols" field:"ok,optional"`
	Faults      []frame.Fault `json:"faults" field:"ok"`
	// Doubts are the reasons not to trust an ok frame, in fixed words such as "overloaded". A good frame has none.
	Doubts []string `json:"doubts" field:"ok,batch=1"`

	// Part counts from 1 to Parts when a record is too large for one NATS message. A Subscriber joins them.
	Part    int      `json:"part" field:"split"`
	Parts   int      `json:"parts" field:"split"`
	Devices []Device `json:"devices" field:"always"`
}

// Device is an active device. A pointer is nil where the run does not compute that field.
type Device struct {
	ID            int      `json:"id"`
	Name          string   `json:"name" field:"optional"`
	Power         float64  `json:"power"`
	SNRdB         float64  `json:"snr_db" field:"decimals=2"`
	ErrorVariance float64  `json:"error_variance"`
	Margin        *float64 `json:"margin"`
	Probability   *float64 `json:"probability"`
	CFOHz         *float64 `json:"cfo_hz"`
	Delay         *int     `json:"delay"`
	DelaySamples  *float64 `json:"delay_samples" field:"decimals=3"`
	TimingAdvance *int     `json:"timing_advance" field:"batch=1"`
	Paths         []Path   `json:"paths"`
	SINRdB        *float64 `json:"sinr_db" field:"decimals=2"`
	Message       Message  `json:"message" field:"batch=1"`
	Channel       Channel  `json:"channel" field:"channels"`
	Symbols       Symbols  `json:"symbols" field:"symbols"`
}

// Path is one way by which a device's signal arrived. The device's own Channel and DelaySamples are its strongest path's.
type Path struct {
	DelaySamples float64 `json:"delay_samples" field:"decimals=3"`
	Power        float64 `json:"power"`
	Channel      Channel `json:"channel" field:"channels"`
}

// Message is the bytes that a device sent, which JSON holds in hexadecimal. It is nil unless they were decoded with the
// right CRC, so an empty message is not nil.
type Message []byte

// MarshalText implements encoding.TextMarshaler.
func (m Message) MarshalText() ([]byte, error) { return fields.Hex(m).MarshalText() }

// UnmarshalText implements encoding.TextUnmarshaler.
func (m *Message) UnmarshalText(text []byte) error { return (*fields.Hex)(m).UnmarshalText(text) }

// Symbols is a device's payload, equalized to unit gain. In JSON each symbol is [re, im].
type Symbols []complex64

// MarshalJSON implements json.Marshaler.
func (s Symbols) MarshalJSON() ([]byte, error) { return Channel(s).MarshalJSON() }

// UnmarshalJSON implements json.Unmarshaler.
func (s *Symbols) UnmarshalJSON(text []byte) error { return (*Channel)(s).UnmarshalJSON(text) }

// Channel is a gain per antenna. In JSON each is [re, im].
type Channel []complex64

// MarshalJSON implements json.Marshaler.
func (c Channel) MarshalJSON() ([]byte, error) { return fields.AppendComplex(nil, c), nil }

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
