package natsclient

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
)

// RequestTimeout is how long one request to JetStream may take before it is tried again.
const RequestTimeout = 2 * time.Second

// ErrNoJetStream is returned for a server that runs without it.
var ErrNoJetStream = errors.New("the NATS server has no JetStream: start it with -js")

// IsPermanent reports whether JetStream refused a request for a reason that waiting does not mend.
func IsPermanent(err error) bool {
	const (
		noStorage, noMemory, invalidStream, subjectsOverlap, noCluster, tooLarge = 10047, 10028, 10052, 10065, 10074, 10054
		notEnabled, notForAccount, sealed, needsMaxBytes                         = 10076, 10039, 10109, 10113
	)
	var refusal *jetstream.APIError
	if errors.As(err, &refusal) {
		switch refusal.ErrorCode {
		case noStorage, noMemory, invalidStream, subjectsOverlap, noCluster, tooLarge, notEnabled, notForAccount, sealed, needsMaxBytes:
			return true
		}
	}
	return errors.Is(err, ErrNoJetStream) || errors.Is(err, nats.ErrConnectionClosed) || errors.Is(err, nats.ErrPermissionViolation)
}

// Retry repeats a request to JetStream until it succeeds, is refused for good, or the context ends.
func Retry(ctx context.Context, conn *nats.Conn, log zerolog.Logger, what string, request func(context.Context) error) error {
	for unanswered := 0; ; {
		attempt, cancel := context.WithTimeout(ctx, RequestTimeout)
		err := request(attempt)
		cancel()
		if err == nil {
			return nil
		}
		// A server that is starting has no responders for a moment too.
		if enabled, _ := conn.ConnectedServerJetStream(); errors.Is(err, nats.ErrNoResponders) && conn.IsConnected() && !enabled {
			if unanswered++; unanswered > 5 {
				err = ErrNoJetStream
			}
		}
		if refused := conn.LastError(); errors.Is(refused, nats.ErrPermissionViolation) {
			err = refused
		}
		if IsPermanent(err) || Pause(ctx) != nil {
			return fmt.Errorf("%s: %w", what, err)
		}
		log.Warn().Err(err).Msg("waiting for " + what)
	}
}

// EnsureStream creates a stream unless it exists. One that does keeps the settings that its operator gave it.
func EnsureStream(ctx context.Context, js jetstream.JetStream, config jetstream.StreamConfig) (jetstream.Stream, error) {
	stream, err := js.Stream(ctx, config.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return js.CreateStream(ctx, config)
	}
	return stream, err
}
