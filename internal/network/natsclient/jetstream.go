package natsclient

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
)

// RequestTimeout is how long one request to JetStream may take before it is tried again.
const RequestTimeout = 2 * time.Second

// startingAttempts is how many requests, a second's worth, may find no JetStream before it is taken to be absent.
const startingAttempts = 5

// ErrNoJetStream is returned for a server that runs without it.
var ErrNoJetStream = errors.New("the NATS server has no JetStream: start it with -js")

// Codes of JetStream's errors, from the server's errors.json.
const (
	accountFull     = 10002
	serverFull      = 10023
	noMemory        = 10028
	notForAccount   = 10039
	noStorage       = 10047
	invalidStream   = 10052
	tooLarge        = 10054
	subjectsOverlap = 10065
	noCluster       = 10074
	notEnabled      = 10076
	storeFailed     = 10077
	sealed          = 10109
	needsMaxBytes   = 10113
)

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	refused, ok := errors.AsType[*jetstream.APIError](err)
	return ok && slices.Contains(codes, refused.ErrorCode)
}

// IsPermanent reports whether JetStream refused a request for a reason that waiting does not mend.
func IsPermanent(err error) bool {
	if errors.Is(err, ErrNoJetStream) || errors.Is(err, nats.ErrConnectionClosed) || errors.Is(err, nats.ErrPermissionViolation) {
		return true
	}
	return LacksStorage(err) ||
		hasCode(err, invalidStream, subjectsOverlap, noCluster, tooLarge, notEnabled, notForAccount, sealed, needsMaxBytes)
}

// LacksStorage reports whether JetStream could not reserve the size of a new stream.
func LacksStorage(err error) bool { return hasCode(err, noStorage, noMemory) }

// IsFull reports whether JetStream refused a message for lack of room in its stream, account or disk.
func IsFull(err error) bool {
	if hasCode(err, storeFailed) { // a server that is shutting down gives this code too
		return !strings.Contains(err.Error(), "closed")
	}
	return hasCode(err, accountFull, serverFull)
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
		hasJetStream, _ := conn.ConnectedServerJetStream()
		if errors.Is(err, nats.ErrNoResponders) && conn.IsConnected() && !hasJetStream {
			unanswered++
		}
		if unanswered > startingAttempts {
			err = ErrNoJetStream
		}
		if denied := Denied(conn); denied != nil {
			err = denied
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
