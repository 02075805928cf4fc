// Package natsclient connects to NATS in the same patient way for every part of the product.
package natsclient

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"time"
	"unicode"

	"github.com/nats-io/nats.go"
	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
)

// RetryPause is the time between attempts at anything that needs the server.
const RetryPause = 200 * time.Millisecond

// A server that has frozen or been unplugged is given up after about 8 s of silence, or when a write takes 10 s.
const (
	pingInterval    = 2 * time.Second
	unansweredPings = 3
	writeTimeout    = 10 * time.Second
)

// maxTokenBytes keeps a stream's name, which holds a token, within what a file system takes.
const maxTokenBytes = 64

// Redact removes user names, passwords and tokens from a list of URLs.
func Redact(urls string) string {
	scheme, rest, found := strings.Cut(urls, "://")
	if !found {
		scheme, rest = "nats", urls
	}
	if at := strings.LastIndexByte(rest, '@'); at >= 0 {
		return scheme + "://***@" + rest[at+1:]
	}
	return urls
}

// Connect tries until the context ends, unless the server refuses the credentials. The connection then retries for
// ever too. While it is down, publishing fails at once, so that callers decide what to keep.
func Connect(ctx context.Context, url string, options []nats.Option, log zerolog.Logger) (*nats.Conn, error) {
	shown := Redact(url)
	options = append([]nats.Option{
		nats.Name("sdr-jadce"),
		nats.MaxReconnects(-1), nats.ReconnectWait(RetryPause), nats.ReconnectBufSize(-1), nats.IgnoreAuthErrorAbort(),
		nats.PingInterval(pingInterval), nats.MaxPingsOutstanding(unansweredPings), nats.FlusherTimeout(writeTimeout),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			if err != nil {
				log.Warn().Err(err).Str("url", shown).Msg("lost the NATS server; retrying")
			}
		}),
		nats.ReconnectHandler(func(*nats.Conn) { log.Info().Str("url", shown).Msg("reconnected to the NATS server") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { log.Warn().Err(err).Msg("NATS reports a problem") }),
	}, options...)
	for {
		connection, err := nats.Connect(url, options...)
		switch {
		case err == nil:
			LearnLimits(connection)
			return connection, nil
		case isRefusal(err):
			return nil, fmt.Errorf("NATS at %s refused the credentials or certificates: %w", shown, err)
		case strings.HasPrefix(err.Error(), "parse "): // its text repeats the URL
			return nil, refusal.Errorf("nats %q is not a valid URL", shown)
		case !isOutage(err):
			return nil, refusal.Errorf("NATS at %s: %w", shown, err)
		}
		log.Warn().Err(err).Str("url", shown).Msg("cannot reach the NATS server; retrying")
		if Pause(ctx) != nil {
			return nil, fmt.Errorf("cannot reach the NATS server at %s: %w", shown, err)
		}
	}
}

// LearnLimits makes MaxPayload that of the account, which the server sends only after the connection is made.
func LearnLimits(conn *nats.Conn) {
	_ = conn.FlushTimeout(writeTimeout) // an outage is waited out later
}

func isRefusal(err error) bool {
	text := strings.ToLower(err.Error())
	return strings.Contains(text, "authoriz") || strings.Contains(text, "authenticat") || strings.Contains(text, "certificate") ||
		errors.Is(err, nats.ErrSecureConnRequired) || errors.Is(err, nats.ErrSecureConnWanted)
}

func isOutage(err error) bool {
	var network interface{ Timeout() bool }
	var file *fs.PathError
	if errors.As(err, &file) { // a certificate or credentials file
		return false
	}
	return errors.As(err, &network) || errors.Is(err, nats.ErrNoServers) || errors.Is(err, io.EOF) ||
		strings.Contains(strings.ToLower(err.Error()), "connection")
}

// Pause waits between two attempts.
func Pause(ctx context.Context) error {
	select {
	case <-time.After(RetryPause):
	case <-ctx.Done():
	}
	return ctx.Err()
}

// CheckToken refuses a name that is not one plain subject token, or could not be part of a stream's name.
func CheckToken(flag, name string) error {
	isForeign := func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '-' && r != '_' }
	if name == "" || len(name) > maxTokenBytes || strings.ContainsFunc(name, isForeign) {
		return refusal.Errorf("%s %q: must be one subject token, of 1 to 64 letters, digits, - and _", flag, name)
	}
	return nil
}
