package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/nats-io/nats.go"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/app/tables"
	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// follower prints a subscriber's events: records on the output, and the rest in the log.
type follower struct {
	*subFlags
	job     *job
	conn    *nats.Conn
	writing context.Context
	lines   io.Writer
	table   *tables.Follower      // takes the records in place of the lines, if it is not nil
	runs    map[string]*reception // those that have not ended
	seen    int64
	isDone  bool
}

// reception counts the frames of one run.
type reception struct {
	received, missed int64
	hasSettings      bool
}

// maxFollowedRuns bounds the memory for runs that never say that they have ended.
const maxFollowedRuns = 1024

func (f *follower) openOutput() (closeOutput func() error, err error) {
	if f.output.path == "" || f.output.path == "-" {
		f.lines = f.job.stdout
		return func() error { return nil }, nil
	}
	if !tables.IsTable(f.output.path) {
		f.lines, closeOutput, err = f.output.openLines(f.job, false)
		return closeOutput, err
	}
	if f.events {
		return nil, refusal.Errorf("events: a table such as %s has no place for them, so write JSON lines", f.output.path)
	}
	table, closeOutput, err := f.output.openTable(f.job, nil, false)
	f.table = tables.Follow(table)
	f.untilEnd = true // a table holds one run
	return closeOutput, err
}

func (f *follower) reception(run string) *reception {
	if f.runs[run] == nil {
		if len(f.runs) == maxFollowedRuns {
			clear(f.runs)
		}
		f.runs[run] = &reception{}
	}
	return f.runs[run]
}

func (f *follower) show(ctx context.Context, event publish.Event) error {
	switch {
	case event.Start != nil:
		return f.showStart(event.Start, "a run has started")
	case event.Missed != nil:
		return f.showMissed(event.Missed)
	case event.End != nil:
		return f.showEnd(event.End)
	}
	r := event.Record
	if run := f.reception(r.Run); !run.hasSettings {
		run.hasSettings = true
		asking, cancel := context.WithTimeout(ctx, stuckPatience)
		defer cancel()
		if start, err := publish.AskSettings(asking, f.conn, r.Cell, r.Run); err == nil { // the run may be long over
			if err := f.showStart(start, "joined a run that is under way"); err != nil {
				return err
			}
		}
	}
	return f.showRecord(r)
}

func (f *follower) write(r *publish.Record) error {
	if f.table != nil {
		return f.table.Record(r)
	}
	if isForPeople := !f.isJSON && !f.events && f.output == (resultFile{}); isForPeople {
		return writeUntil(f.writing, f.lines, []byte(describeRecord(r)+"\n"))
	}
	line, err := r.MarshalJSON()
	if err != nil {
		return err
	}
	return writeUntil(f.writing, f.lines, append(line, '\n'))
}

func (f *follower) showRecord(r *publish.Record) error {
	if err := f.write(r); err != nil {
		where := cmp.Or(strings.TrimPrefix(f.output.path, "-"), "standard output")
		return fmt.Errorf("frame %d of run %s was not written to %s: %w", r.Frame, printable(r.Run), where, err)
	}
	f.reception(r.Run).received += max(r.Frames, 1)
	f.seen += max(r.Frames, 1)
	f.isDone = f.frames > 0 && f.seen >= int64(f.frames)
	return nil
}

func (f *follower) showStart(start *publish.RunStart, message string) error {
	f.reception(start.Run).hasSettings = true
	f.job.log.Info().Interface("settings", start).Msg(message)
	if f.table != nil {
		return f.table.Start(start)
	}
	return f.printEvent("start", start)
}

// showMissed leaves the warning to the subscriber.
func (f *follower) showMissed(missed *publish.Missed) error {
	if missed.Last >= 0 {
		f.reception(missed.Run).missed += missed.Last - missed.First + 1
	}
	if f.table != nil {
		if err := f.table.Missed(missed); err != nil {
			return err
		}
	}
	if err := f.printEvent("missed", missed); err != nil || missed.Last >= 0 || !f.untilEnd {
		return err
	}
	return fmt.Errorf("run %s has gone without its end, before frame %d", printable(missed.Run), missed.First)
}

func (f *follower) showEnd(end *publish.RunEnd) error {
	run := f.reception(end.Run)
	delete(f.runs, end.Run)
	f.job.log.Info().Str("run", end.Run).Str("ending", end.Ending).Int64("frames", end.Frames).
		Int64("received", run.received).Int64("missed", run.missed).Msg("a run has ended")
	f.isDone = f.untilEnd
	return f.printEvent("end", end)
}

// printEvent wraps an event in an object with one key, so that no reader takes it for a record.
func (f *follower) printEvent(key string, content any) error {
	if !f.events {
		return nil
	}
	line, err := json.Marshal(map[string]any{key: content})
	if err != nil {
		return err
	}
	return writeUntil(f.writing, f.lines, append(line, '\n'))
}

// printable keeps control characters in other people's text from reaching a terminal.
func printable(text string) string {
	quoted := strconv.QuoteToGraphic(text)
	return quoted[1 : len(quoted)-1]
}

func describeRecord(r *publish.Record) string {
	var line strings.Builder
	fmt.Fprintf(&line, "%s frame %d", printable(r.Cell), r.Frame)
	if r.Frames > 1 {
		fmt.Fprintf(&line, " to %d", r.Frame+r.Frames-1)
	}
	if r.Status != frame.OK {
		return line.String() + ": " + printable(fmt.Sprintf("%s (%s)", r.Status, r.Reason))
	}
	fmt.Fprintf(&line, ": %d active", len(r.Devices))
	for _, d := range r.Devices {
		fmt.Fprintf(&line, "  %s (%+.1f dB)", cmp.Or(printable(d.Name), strconv.Itoa(d.ID)), d.SNRdB)
		if d.Message != nil {
			line.WriteString(" " + describeMessage(d.Message))
		}
	}
	for _, fault := range r.Faults {
		fmt.Fprintf(&line, "  [antenna %d %s]", fault.Antenna, printable(fault.Condition))
	}
	if len(r.Doubts) > 0 {
		fmt.Fprintf(&line, "  [doubts: %s]", printable(strings.Join(r.Doubts, ", ")))
	}
	return line.String()
}

// describeMessage quotes text, and gives any other bytes in hexadecimal.
func describeMessage(message []byte) string {
	isBinary := func(r rune) bool { return r == utf8.RuneError || !unicode.IsGraphic(r) && !unicode.IsSpace(r) }
	if bytes.ContainsFunc(message, isBinary) {
		return fmt.Sprintf("%#x", message)
	}
	return strconv.QuoteToGraphic(string(message))
}
