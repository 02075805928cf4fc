package publish

import (
	"encoding/json"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/nats-io/nats.go"

	"github.com/sdr-jadce/sdr-jadce/frame"
)

const (
	// maxRuns bounds what a Subscriber remembers.
	maxRuns = 1024
	// silencesUntilGone is more than one, since a run's end may be on its way while it is asked.
	silencesUntilGone = 2
)

var errNoSchema = errors.New("it has no schema")

// assembler turns messages into events. It joins a record's parts, drops repeats and notices gaps.
type assembler struct {
	wanted     Arrays
	isResuming bool // the frames before the first that arrives were not missed
	byID       map[string]*runState
	events     []Event
}

type runState struct {
	cell    string
	next    int64 // frame; -1 if unknown
	partial *Record
	awaited []string // the tokens of the arrays that partial's last part still lacks
	// sendsPaths says that the paths' channels have been seen to arrive. Until then no record waits for them, since
	// an account or a stream may leave them out.
	sendsPaths bool

	hasStart, hasEnd bool
	isOver           bool // it has ended, or was reported as gone
	silences         int  // questions in a row that it left unanswered
}

func newAssembler(c SubscriberConfig) *assembler {
	return &assembler{wanted: Arrays{Channels: c.Channels, Symbols: c.Symbols}, byID: map[string]*runState{}}
}

// tokenOf is what follows the cell in a subject.
func tokenOf(subject string) string {
	_, rest, _ := strings.Cut(subject, ".")
	_, token, _ := strings.Cut(rest, ".")
	return token
}

func (a *assembler) add(m *nats.Msg) error {
	switch token := tokenOf(m.Subject); token {
	case detectionsToken:
		return a.addDetections(m.Data)
	case channelsToken, symbolsToken, pathsToken:
		return a.addArray(token, m)
	case startToken:
		return a.addStart(m.Data)
	case endToken:
		return a.addEnd(m.Data)
	}
	return nil // a later release may have more subjects
}

func (a *assembler) run(cell, id string) *runState {
	run := a.byID[id]
	if run != nil {
		run.silences = 0
		return run
	}
	if len(a.byID) == maxRuns {
		a.forget()
	}
	run = &runState{cell: cell}
	if a.isResuming {
		run.next = -1
	}
	a.byID[id] = run
	return run
}

// forget makes room, at the cost of the runs that are over if there are any.
func (a *assembler) forget() {
	for id, run := range a.byID {
		if run.isOver {
			delete(a.byID, id)
		}
	}
	if len(a.byID) == maxRuns {
		clear(a.byID)
	}
}

// advance reports the frames before the given one that never came.
func (a *assembler) advance(id string, run *runState, to int64) {
	if run.next >= 0 && to > run.next {
		a.events = append(a.events, Event{Missed: &Missed{Cell: run.cell, Run: id, First: run.next, Last: to - 1}})
	}
	run.next = max(run.next, to)
}

func (a *assembler) noteSilence(id string, run *runState) {
	run.silences++
	if run.silences == silencesUntilGone {
		run.isOver = true
		a.events = append(a.events, Event{Missed: &Missed{Cell: run.cell, Run: id, First: run.next, Last: -1}})
	}
}

func (a *assembler) addStart(data []byte) error {
	start := new(RunStart)
	if err := json.Unmarshal(data, start); err != nil || start.Schema == 0 {
		return errors.Join(err, errNoSchema)
	}
	if run := a.run(start.Cell, start.Run); !run.hasStart {
		run.hasStart = true
		run.next = max(run.next, 0)
		a.events = append(a.events, Event{Start: start})
	}
	return nil
}

func (a *assembler) addEnd(data []byte) error {
	end := new(RunEnd)
	if err := json.Unmarshal(data, end); err != nil || end.Schema == 0 {
		return errors.Join(err, errNoSchema)
	}
	if run := a.run(end.Cell, end.Run); !run.hasEnd {
		run.hasEnd, run.isOver = true, true
		a.advance(end.Run, run, end.Frames)
		a.events = append(a.events, Event{End: end})
	}
	return nil
}

// addDetections ignores a repeat, and a part whose beginning was missed.
func (a *assembler) addDetections(data []byte) error {
	r := new(Record)
	if err := json.Unmarshal(data, r); err != nil || r.Schema == 0 {
		return errors.Join(err, errNoSchema)
	}
	run := a.run(r.Cell, r.Run)
	switch before := run.partial; {
	case r.Frame < run.next:
		return nil
	case r.Part <= 1:
		run.partial = r
	case before != nil && before.Frame == r.Frame && before.Part+1 == r.Part && len(run.awaited) == 0:
		before.Part = r.Part
		before.Devices = append(before.Devices, r.Devices...)
	default:
		return nil
	}
	run.awaited = run.awaited[:0]
	if a.wanted.Channels && r.Status == frame.OK {
		run.awaited = append(run.awaited, channelsToken)
	}
	if a.wanted.Channels && run.sendsPaths && slices.ContainsFunc(r.Devices, Device.hasPaths) {
		run.awaited = append(run.awaited, pathsToken)
	}
	if a.wanted.Symbols && r.SymbolCount > 0 {
		run.awaited = append(run.awaited, symbolsToken)
	}
	a.finish(run)
	return nil
}

func (a *assembler) addArray(token string, m *nats.Msg) error {
	run := a.byID[m.Header.Get("Run")]
	if run == nil {
		return nil
	}
	if token == pathsToken && !run.sendsPaths && slices.Contains(run.awaited, channelsToken) {
		run.sendsPaths = true
		run.awaited = append(run.awaited, pathsToken)
	}
	if !slices.Contains(run.awaited, token) {
		return nil
	}
	if m.Header.Get("Frame") != strconv.FormatInt(run.partial.Frame, 10) {
		return nil
	}
	if err := attachArray(run.partial, token, m.Header, m.Data); err != nil {
		return err
	}
	run.awaited = slices.DeleteFunc(run.awaited, func(other string) bool { return other == token })
	a.finish(run)
	return nil
}

// finish hands a record on once its last message has come.
func (a *assembler) finish(run *runState) {
	r := run.partial
	if len(run.awaited) > 0 || r.Part < r.Parts {
		return
	}
	r.Part, r.Parts = 0, 0
	a.advance(r.Run, run, r.Frame)
	a.events = append(a.events, Event{Record: r})
	run.partial = nil
	run.next = r.end()
	run.isOver = run.hasEnd
}
