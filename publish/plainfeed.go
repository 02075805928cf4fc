package publish

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"github.com/nats-io/nats.go"

	"github.com/sdr-jadce/sdr-jadce/internal/network/natsclient"
)

// What a plain subscriber holds for a slow program. The size is the NATS client's own default.
const (
	heldBytes    = 64 << 20
	heldMessages = 1 << 18
	// arrivingMessages covers the time for which the goroutine that counts them may not run.
	arrivingMessages = 1 << 16
)

// plainFeed receives several subjects in the order in which the server sent them, by giving them all one channel.
// The client bounds such a channel by count alone, so a goroutine moves the messages on and bounds their bytes.
type plainFeed struct {
	subscriptions []*nats.Subscription
	held          chan *nats.Msg // closed with the feed or its connection
	bytes         atomic.Int64
	stop          func()
}

func newPlainFeed(conn *nats.Conn, subjects []string) (*plainFeed, error) {
	arriving, stopped := make(chan *nats.Msg, arrivingMessages), make(chan struct{})
	p := &plainFeed{held: make(chan *nats.Msg, heldMessages), stop: sync.OnceFunc(func() { close(stopped) })}
	for _, subject := range subjects {
		subscription, err := conn.ChanSubscribe(subject, arriving)
		if err != nil {
			return nil, errors.Join(err, p.close())
		}
		p.subscriptions = append(p.subscriptions, subscription)
	}
	if err := errors.Join(conn.Flush(), natsclient.Denied(conn)); err != nil {
		return nil, errors.Join(err, p.close())
	}
	closed := conn.StatusChanged(nats.CLOSED)
	go func() {
		defer close(p.held)
		defer conn.RemoveStatusListener(closed)
		for {
			select {
			case m := <-arriving:
				p.hold(m)
			case <-closed:
				return
			case <-stopped:
				return
			}
		}
	}()
	return p, nil
}

// hold drops a result that there is no room for. Its frame is then reported as missed, so a run's end is let through.
func (p *plainFeed) hold(m *nats.Msg) {
	limit := int64(heldBytes)
	if token := tokenOf(m.Subject); token == startToken || token == endToken {
		limit *= 2
	}
	if p.bytes.Load() < limit && len(p.held) < cap(p.held) {
		p.bytes.Add(heldSize(m))
		p.held <- m
	}
}

func heldSize(m *nats.Msg) int64 { return int64(len(m.Data) + heldBytes/heldMessages) }

func (p *plainFeed) next(ctx context.Context) (*nats.Msg, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	select {
	case m, isOpen := <-p.held:
		if !isOpen {
			return nil, nats.ErrConnectionClosed
		}
		p.bytes.Add(-heldSize(m))
		return m, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (*plainFeed) used()         {}
func (*plainFeed) unuse()        {}
func (*plainFeed) resumes() bool { return false }

func (p *plainFeed) close() (err error) {
	p.stop()
	for _, subscription := range p.subscriptions {
		err = errors.Join(err, subscription.Unsubscribe())
	}
	return err
}
