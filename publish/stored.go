package publish

import (
	"context"
	"encoding/hex"
	"errors"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/internal/network/natsclient"
)

const (
	placesBucket = "JADCE_SUBSCRIBERS"
	saveInterval = 100 * time.Millisecond
	fetchWait    = time.Second
	fetchCount   = 256
)

// storedFeed reads a stream in order, and keeps its place in a key-value bucket. An acknowledging consumer would
// hand what a killed subscriber had prefetched to its successor late and out of order.
type storedFeed struct {
	js                  jetstream.JetStream
	stream, filter, key string
	log                 zerolog.Logger

	places   jetstream.KeyValue
	consumer jetstream.Consumer
	messages <-chan jetstream.Msg
	isQuiet  bool   // the last fetch brought nothing
	expected uint64 // consumer sequence

	read, done, saved uint64 // stream sequences
	savedAt           time.Time
}

func newStoredFeed(conn *nats.Conn, c SubscriberConfig, filter string, log zerolog.Logger) (*storedFeed, error) {
	js, err := jetstream.New(conn)
	key := hex.EncodeToString([]byte(c.Cell)) + "." + hex.EncodeToString([]byte(c.Durable)) // keys are ASCII
	return &storedFeed{js: js, stream: streamName(c.Cell), filter: filter, key: key, log: log}, errors.Join(err, natsclient.CheckToken("durable", c.Durable))
}

func (f *storedFeed) loadPlace(ctx context.Context, replicas int) error {
	places, err := f.js.KeyValue(ctx, placesBucket)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		places, err = f.js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: placesBucket, Replicas: replicas, MaxBytes: 1 << 20})
	}
	if err != nil {
		return err
	}
	place, err := places.Get(ctx, f.key)
	if err == nil {
		f.read, _ = strconv.ParseUint(string(place.Value()), 10, 64)
	} else if !errors.Is(err, jetstream.ErrKeyNotFound) {
		return err
	}
	f.places, f.done, f.saved = places, f.read, f.read
	return nil
}

// attach starts a consumer after the last message read.
func (f *storedFeed) attach(ctx context.Context) error {
	stream, err := f.js.Stream(ctx, f.stream)
	if err != nil {
		return err
	}
	info := stream.CachedInfo()
	if f.places == nil {
		if err := f.loadPlace(ctx, info.Config.Replicas); err != nil {
			return err
		}
	}
	if info.Cluster != nil && info.Config.Replicas > 1 && info.Cluster.Leader == "" {
		return errors.New("it has no leader")
	} else if f.read > info.State.LastSeq {
		f.log.Warn().Msg("the stream was made anew; reading it from its start")
		f.read = 0
	} else if f.read > 0 && f.read+1 < info.State.FirstSeq {
		f.log.Warn().Uint64("messages", info.State.FirstSeq-f.read-1).Msg("retention removed results before they were read")
	}
	f.consumer, err = stream.CreateConsumer(ctx, jetstream.ConsumerConfig{
		FilterSubject: f.filter, DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: f.read + 1,
		AckPolicy: jetstream.AckNonePolicy, InactiveThreshold: 30 * time.Second, MemoryStorage: true, Replicas: 1,
	})
	f.expected, f.isQuiet = 1, false
	return err
}

// fetch asks for more. After a quiet spell it first makes sure that the consumer lives and that nothing was lost.
func (f *storedFeed) fetch(ctx context.Context) error {
	if f.consumer != nil && f.isQuiet {
		if info, err := f.consumer.Info(ctx); err != nil || info.Delivered.Consumer+1 != f.expected {
			f.consumer = nil
			return nil
		}
	}
	if f.consumer == nil {
		if err := f.attach(ctx); err != nil {
			f.consumer = nil
			return err
		}
	}
	f.isQuiet = true
	batch, err := f.consumer.Fetch(fetchCount, jetstream.FetchMaxWait(fetchWait))
	if err == nil {
		f.messages = batch.Messages()
	}
	return err
}

func (f *storedFeed) next(ctx context.Context) (*nats.Msg, error) {
	for {
		if f.messages == nil {
			if err := natsclient.Retry(ctx, f.js.Conn(), f.log, "the JetStream stream "+f.stream, f.fetch); err != nil {
				return nil, errors.Join(err, ctx.Err())
			}
			continue
		}
		var due <-chan time.Time
		if f.done != f.saved {
			due = time.After(saveInterval - time.Since(f.savedAt))
		}
		select {
		case m, isOpen := <-f.messages:
			if !isOpen {
				f.messages = nil
			} else if meta, err := m.Metadata(); err != nil || meta.Sequence.Consumer != f.expected {
				f.consumer, f.messages = nil, nil // one was lost on the way
			} else {
				f.expected, f.read, f.isQuiet = f.expected+1, meta.Sequence.Stream, false
				return &nats.Msg{Subject: m.Subject(), Header: m.Headers(), Data: m.Data()}, nil
			}
		case <-due:
			if err := f.save(); err != nil {
				f.log.Warn().Err(err).Msg("cannot save the subscriber's place; retrying")
			}
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

func (f *storedFeed) used() { f.done = f.read }

func (f *storedFeed) save() error {
	ctx, cancel := context.WithTimeout(context.Background(), natsclient.RequestTimeout)
	defer cancel()
	_, err := f.places.PutString(ctx, f.key, strconv.FormatUint(f.done, 10))
	if f.savedAt = time.Now(); err == nil {
		f.saved = f.done
	}
	return err
}

func (f *storedFeed) close() error {
	if f.done == f.saved {
		return nil
	}
	return f.save()
}
