package natsserver

import (
	"context"
	"net"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/rs/zerolog"
)

// The server sheds a subscriber's messages once it holds three quarters of its limit for it, and tells nobody. So the
// subscribers are polled, and named a little earlier.
const (
	worryingBacklog = server.MAX_PENDING_SIZE / 2
	backlogPoll     = 100 * time.Millisecond
)

func (b *Broker) watchBacklogs(ctx context.Context, log zerolog.Logger) {
	ticker := time.NewTicker(backlogPoll)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		for _, client := range b.clients() {
			if client.Pending > worryingBacklog {
				log.Warn().Str("subscriber", net.JoinHostPort(client.IP, strconv.Itoa(client.Port))).Int("bytes_behind", client.Pending).
					Msg("a subscriber is frozen or too slow, and may miss results: use --durable or --realtime")
			}
		}
	}
}

func (b *Broker) clients() []*server.ConnInfo {
	clients, err := b.server.Connz(nil)
	if err != nil {
		return nil
	}
	return clients.Conns
}
