package publish

import (
	"context"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/network/natsclient"
)

// The subjects have four tokens, because a subscriber to jadce.*.* expects nothing but results.
const (
	startToken = "run.start"
	endToken   = "run.end"
)

// announcementPatience is how long Close waits for a server that has every result, and lacks only the run's end.
const announcementPatience = 5 * time.Second

// RunStart is the message on jadce.CELL.run.start: what a decoder must know to use the run's records. A setting that
// the run does not use is left out. docs/reference/records.md describes each field.
type RunStart struct {
	Schema int    `json:"schema"`
	Cell   string `json:"cell"`
	Run    string `json:"run"`
	Live   bool   `json:"live"`

	Antennas    int `json:"antennas"`
	Devices     int `json:"devices"`
	PilotLength int `json:"pilot_length"`
	// PilotsSHA256 is the hash of the L x N pilots as little-endian complex64, row after row.
	PilotsSHA256 string `json:"pilots_sha256"`

	SampleRate  float64 `json:"sample_rate,omitempty"`
	FrequencyHz float64 `json:"frequency_hz,omitempty"`
	Period      int64   `json:"period,omitempty"`
	Offset      int64   `json:"offset"`
	HasBeacon   bool    `json:"sync,omitempty"`

	SamplesPerSymbol int     `json:"sps,omitempty"`
	Rolloff          float64 `json:"rolloff,omitempty"`
	FFT              int     `json:"fft,omitempty"`
	CyclicPrefix     int     `json:"cp,omitempty"`
	Subcarriers      []int   `json:"subcarriers,omitempty"`

	PRACH        string  `json:"prach,omitempty"`
	PRACHRoot    int     `json:"prach_root,omitempty"`
	PRACHZone    int     `json:"prach_zone,omitempty"`
	PRACHSpacing float64 `json:"prach_spacing,omitempty"`

	PayloadStart int64  `json:"payload_start,omitempty"`
	SymbolCount  int    `json:"symbol_count,omitempty"`
	Modulation   string `json:"modulation,omitempty"`
	// Code is set if the run decodes messages, and MessageBytes is then the longest that fits.
	Code         string `json:"code,omitempty"`
	MessageBytes int    `json:"message_bytes,omitempty"`
	// DataAided says that the payload takes part in detection, so that a device which sends none may be missed.
	DataAided bool `json:"data_aided,omitempty"`

	MaxDelay float64 `json:"max_delay,omitempty"`
	MaxCFOHz float64 `json:"max_cfo_hz,omitempty"`
	Solver   string  `json:"solver"`
	Rule     string  `json:"rule"`
	Refine   bool    `json:"refine,omitempty"`
}

// RunEnd is the message on jadce.CELL.run.end. Frames is the sum of the four counts by status.
type RunEnd struct {
	Schema int    `json:"schema"`
	Cell   string `json:"cell"`
	Run    string `json:"run"`
	// Ending is "finished", "interrupted" or "failed".
	Ending string `json:"ending"`

	Frames     int64 `json:"frames"`
	OK         int64 `json:"ok"`
	Lost       int64 `json:"lost"`
	Invalid    int64 `json:"invalid"`
	Dropped    int64 `json:"dropped"`
	Detections int64 `json:"detections"`
}

// RunSink is a Sink that a pipeline also tells where a run starts, before its first record, and where it ends, before
// Close. It must not change what it is given.
type RunSink interface {
	Sink
	StartRun(ctx context.Context, start *RunStart) error
	EndRun(ctx context.Context, end *RunEnd) error
}

func (s *natsSink) announcement(run, token string, content any) (*nats.Msg, error) {
	data, err := json.Marshal(content)
	return s.message(&Record{Run: run}, token, data), err
}

func (s *natsSink) StartRun(_ context.Context, start *RunStart) error {
	need := leastPayload(s.Antennas, s.DeviceSubjects) + hex.EncodedLen(start.MessageBytes)
	if limit := s.maxPayload.Load(); start.MessageBytes > 0 && int64(need) > limit {
		return refusal.Errorf("the NATS server's max_payload is %d bytes, and a record with a message of %d bytes needs %d",
			limit, start.MessageBytes, need)
	}
	m, err := s.announcement(start.Run, startToken, start)
	if err != nil {
		return err
	}
	if int64(len(m.Data)+headerRoom) > s.maxPayload.Load() {
		s.log.Warn().Int("bytes", len(m.Data)).Msg("the run's settings do not fit the server's max_payload, and are not published")
		return nil
	}
	s.answerWith(start.Run, m.Data)
	if s.WaitForSubscriber {
		s.unheardStart = m
	} else {
		s.outbox.force(newEntry(span{}, []*nats.Msg{m}))
	}
	return nil
}

func (s *natsSink) EndRun(_ context.Context, end *RunEnd) error {
	m, err := s.announcement(end.Run, endToken, end)
	if err != nil {
		return err
	}
	if !s.hasSent && s.unheardStart != nil {
		s.outbox.force(newEntry(span{}, []*nats.Msg{s.unheardStart}))
	}
	s.outbox.force(newEntry(span{}, []*nats.Msg{m}))
	return nil
}

// answerWith serves a run's start to subscribers that came too late for it. A question is empty, or names a run.
func (s *natsSink) answerWith(run string, start []byte) {
	s.stopAnswering()
	questions, err := s.conn.Subscribe(natsclient.QuestionPrefix+s.Cell, func(question *nats.Msg) {
		if len(question.Data) == 0 || string(question.Data) == run {
			_ = question.Respond(start) // else it asks again
		}
	})
	if err == nil { // a closed connection shows in what is published
		s.questions.Store(questions)
	}
}

func (s *natsSink) stopAnswering() {
	if questions := s.questions.Swap(nil); questions != nil {
		_ = questions.Unsubscribe()
	}
}

// AskSettings gets the start of a run that is going on. If run is empty, any run of the cell may answer.
func AskSettings(ctx context.Context, conn *nats.Conn, cell, run string) (*RunStart, error) {
	if err := natsclient.CheckToken("cell", cell); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, natsclient.RequestTimeout)
	defer cancel()
	answer, err := conn.RequestWithContext(ctx, natsclient.QuestionPrefix+cell, []byte(run))
	if err != nil {
		return nil, fmt.Errorf("no run of cell %s gave its settings: %w", cell, err)
	}
	start := new(RunStart)
	if err := json.Unmarshal(answer.Data, start); err != nil || start.Schema == 0 {
		return nil, errors.Join(errNoSchema, err)
	}
	return start, nil
}
