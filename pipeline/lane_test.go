package pipeline

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/frame"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// gatedSink takes a record for each value that it is sent, and returns that.
type gatedSink struct {
	gate chan error
	got  []string
}

func (s *gatedSink) Publish(_ context.Context, r *publish.Record) error {
	err := <-s.gate
	s.got = append(s.got, fmt.Sprintf("%s:%d+%d", r.Status, r.Frame, r.Frames))
	return err
}

func (*gatedSink) Close(context.Context) error { return nil }

// passFrames hands a lane records of the given lengths, and returns how many frames it gave up.
func passFrames(t *testing.T, l *lane, lengths ...int64) (givenUp int64) {
	var next int64
	for _, frames := range lengths {
		j := &job{record: publish.Record{Frame: next, Frames: frames, Status: frame.Lost}}
		if kit.Must(l.pass(t.Context(), j)) != "" {
			givenUp += frames
		}
		next += frames
	}
	return givenUp
}

func TestALaneGivesUpWhatItHasNoRoomForAsOneRecord(t *testing.T) {
	sink := &gatedSink{gate: make(chan error)}
	l := startLane(t.Context(), sink, newQueue(1), 2, zerolog.Nop())
	givenUp := passFrames(t, l, 1, 2, 3, 4, 5)
	close(sink.gate)
	kit.Check(t, l.finish(t.Context(), &publish.RunEnd{})())
	if got := strings.Join(sink.got, " "); got != "lost:0+1 lost:1+2 dropped:3+12" || givenUp != 12 {
		t.Errorf("gave up %d, and the sink got %s", givenUp, got)
	}
}

func TestALaneNamesWhatAFailedOrStuckSinkNeverGot(t *testing.T) {
	t.Parallel()
	for want, failure := range map[string]error{"disk full; frames 1 to 5": errors.New("disk full"), "not closed; frames 0 to 5": nil} {
		sink := &gatedSink{gate: make(chan error)}
		ctx, cancel := context.WithCancel(t.Context())
		l := startLane(ctx, sink, newQueue(1), 10, zerolog.Nop())
		passFrames(t, l, 1, 2, 3)
		if cancel(); failure != nil {
			sink.gate <- failure
		}
		kit.Refused(t, l.finish(ctx, &publish.RunEnd{})(), want)
		close(sink.gate)
		<-l.done
	}
}

func TestFramesThatFindNoRoomAreCountedInOneRecord(t *testing.T) {
	q := newQueue(1)
	for _, b := range []frame.Block{{Frame: 0, Frames: 2}, {Frame: 2, Frames: 3}, {Frame: 5, Frames: 1}, {Frame: 6, Frames: 4}} {
		b.Status = frame.Lost
		q.offer(&b)
	}
	q.close()
	var got []string
	for j := q.pop(); j != nil; j = q.pop() {
		got = append(got, fmt.Sprintf("%s:%d+%d", j.block.Status, j.block.Frame, j.block.Frames))
	}
	if strings.Join(got, " ") != "lost:0+2 dropped:2+8" {
		t.Errorf("got %v", got)
	}
}
