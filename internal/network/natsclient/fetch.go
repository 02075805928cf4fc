package natsclient

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// longestFetch is how long a request for messages waits at the server.
const longestFetch = time.Second

// FetchLimits gives the count and the wait of a fetch, within what the server allows this consumer.
func FetchLimits(consumer jetstream.Consumer, wanted int) (count int, wait time.Duration) {
	config := consumer.CachedInfo().Config
	return min(wanted, cmp.Or(config.MaxRequestBatch, wanted)), min(longestFetch, cmp.Or(config.MaxRequestExpires, longestFetch))
}

// FetchRefusal tells, once its messages are read, why a fetch was cut short. The server says so nowhere else.
func FetchRefusal(batch jetstream.MessageBatch) error {
	err := batch.Error()
	if err == nil || errors.Is(err, context.DeadlineExceeded) || errors.Is(err, context.Canceled) {
		return nil
	}
	return fmt.Errorf("the server refused a fetch: %w", err)
}
