package natsclient

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
)

// RequestTimeout is how long one request to JetStream may take before it is tried again.
const RequestTimeout = 2 * time.Second

// startingAttempts is how many requests, a second's worth, may find no JetStream before it is taken to be absent.
const startingAttempts = 5

// ErrNoJetStream is returned for a server that runs without it, and for a domain that nobody serves.
var ErrNoJetStream = errors.New("the NATS server has no JetStream")

// JetStream is that of the server, or that of a domain, by which a leaf node reaches its hub's.
type JetStream struct {
	jetstream.JetStream
	hasAnswered atomic.Bool
}

// OpenJetStream sends nothing yet. The domain may be empty.
func OpenJetStream(conn *nats.Conn, domain string) (*JetStream, error) {
	timeout := jetstream.WithPublishAsyncTimeout(RequestTimeout)
	if domain == "" {
		js, err := jetstream.New(conn, timeout)
		return &JetStream{JetStream: js}, err
	}
	if err := CheckDomain(domain); err != nil {
		return nil, err
	}
	js, err := jetstream.NewWithDomain(conn, domain, timeout)
	return &JetStream{JetStream: js}, err
}

// CheckDomain refuses a name that is not one subject token.
func CheckDomain(domain string) error {
	if strings.ContainsAny(domain, ".*> \t\r\n") {
		return refusal.Errorf("nats-domain %q: must be one subject token, as in the server's config", domain)
	}
	return nil
}

// absence explains requests that find no responders, or is nil if waiting may mend that. A domain that has answered
// once is only cut off from its leaf node.
func (js *JetStream) absence() error {
	hasOwn, _ := js.Conn().ConnectedServerJetStream()
	switch domain := js.Options().Domain; {
	case !js.Conn().IsConnected():
	case domain == "" && !hasOwn:
		return fmt.Errorf("%w: start it with -js, or on a leaf node give the hub's --nats-domain", ErrNoJetStream)
	case domain != "" && !js.hasAnswered.Load():
		return fmt.Errorf("%w in nats-domain %q: check that name, and the leaf node's link", ErrNoJetStream, domain)
	}
	return nil
}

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
func (js *JetStream) Retry(ctx context.Context, log zerolog.Logger, what string, request func(context.Context) error) error {
	for unanswered := 0; ; {
		attempt, cancel := context.WithTimeout(ctx, RequestTimeout)
		err := request(attempt)
		cancel()
		if err == nil || errors.Is(err, jetstream.ErrStreamNotFound) {
			js.hasAnswered.Store(true)
		}
		if err == nil {
			return nil
		}
		if errors.Is(err, nats.ErrNoResponders) {
			// A server that is starting has no responders for a moment too.
			if absence := js.absence(); absence != nil {
				if unanswered++; unanswered > startingAttempts {
					err = absence
				}
			}
		}
		if denied := Denied(js.Conn()); denied != nil {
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
