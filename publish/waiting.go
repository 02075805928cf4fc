package publish

import (
	"context"
	"errors"
	"slices"
	"strconv"

	"github.com/nats-io/nats.go"

	"github.com/sdr-jadce/sdr-jadce/internal/network/natsclient"
)

// sendWhenHeard repeats a record's messages until one of them has a subscriber.
func (s *natsSink) sendWhenHeard(ctx context.Context, messages []*nats.Msg) error {
	s.log.Info().Str("subject", messages[0].Subject).Msg("waiting for a subscriber")
	for {
		s.repeatStart(ctx)
		heard, err := s.sendAndListen(ctx, messages)
		switch {
		case errors.As(err, new(fatal)), err == nil && !slices.Contains(heard, false):
			return err
		case natsclient.Pause(ctx) != nil:
			return errors.New("no subscriber came")
		case slices.Contains(heard, true):
			if err := s.sendUnheard(ctx, messages, heard); err == nil || errors.As(err, new(fatal)) {
				return err
			}
		}
	}
}

// repeatStart sends the run's start until it has had a subscriber.
func (s *natsSink) repeatStart(ctx context.Context) {
	if s.unheardStart == nil {
		return
	}
	if heard, err := s.sendAndListen(ctx, []*nats.Msg{s.unheardStart}); err == nil && heard[0] {
		s.unheardStart = nil
	}
}

// noResponders is the status with which the server answers a message that nobody received.
const noResponders = "503"

// sendUnheard serves a subscriber that came between two messages, or takes its subjects one after the other.
func (s *natsSink) sendUnheard(ctx context.Context, messages []*nats.Msg, heard []bool) error {
	for i := range messages {
		if heard[i] {
			continue
		}
		again, err := s.sendAndListen(ctx, messages[i:i+1])
		if err != nil {
			return err
		} else if again[0] { // what follows it must follow it again
			_, err := s.sendAndListen(ctx, messages[i+1:])
			return err
		}
	}
	return nil
}

// sendAndListen tells which messages had a subscriber. The server answers each that had none.
func (s *natsSink) sendAndListen(ctx context.Context, messages []*nats.Msg) (heard []bool, err error) {
	inbox := s.conn.NewInbox() + "."
	answers := make(chan *nats.Msg, 2*len(messages)+1)
	subscription, err := s.conn.ChanSubscribe(inbox+"*", answers)
	if err != nil {
		return nil, fatal{err}
	}
	defer func() { _ = subscription.Unsubscribe() }()
	for i, m := range messages {
		m.Reply = inbox + strconv.Itoa(i)
	}
	if _, err := s.deliverPlain(ctx, messages); err != nil {
		return nil, err
	}
	heard = slices.Repeat([]bool{true}, len(messages))
	for len(answers) > 0 {
		answer := <-answers
		i := slices.IndexFunc(messages, func(m *nats.Msg) bool { return m.Reply == answer.Subject })
		if i >= 0 && answer.Header.Get("Status") == noResponders {
			heard[i] = false
		}
	}
	return heard, nil
}
