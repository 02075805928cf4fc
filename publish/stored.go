package publish

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/sdr-jadce/sdr-jadce/internal/network/natsclient"
)

const (
	placesBucket = "JADCE_SUBSCRIBERS"
	placesBytes  = 1 << 20
	// saveInterval is how much a subscriber that is killed sees again.
	saveInterval = 100 * time.Millisecond
	fetchCount   = 256
	// consumerLifetime is how long the server keeps the consumer of a subscriber that has gone.
	consumerLifetime = 30 * time.Second
)

// place is a message in a stream. Its time tells it from the message with that number in a stream made anew.
type place struct {
	sequence uint64
	storedNS int64
}

// parsePlace reads a saved place. One of version 1 has no time, so the time of its saving, a little later, stands in.
func parsePlace(text []byte, saved time.Time) place {
	p := place{storedNS: saved.UnixNano()}
	_, _ = fmt.Sscan(string(text), &p.sequence, &p.storedNS) // what is unreadable means the start
	return p
}

// isOfAnEarlierStream says whether the stream has been deleted and made again since the place was read.
func (p place) isOfAnEarlierStream(state jetstream.StreamState) bool {
	startsBefore := state.Msgs > 0 && state.FirstSeq <= p.sequence
	return p.sequence > state.LastSeq || startsBefore && state.FirstTime.UnixNano() > p.storedNS
}

// storedFeed reads a stream in order, and keeps its place in a key-value bucket. An acknowledging consumer would
// hand what a killed subscriber had prefetched to its successor late and out of order.
type storedFeed struct {
	js          *natsclient.JetStream
	stream, key string
	subjects    []string
	holdsPlace  bool
	log         zerolog.Logger

	places   jetstream.KeyValue
	consumer jetstream.Consumer
	batch    jetstream.MessageBatch // nil between fetches
	refused  error                  // why the last one was cut short
	isQuiet  bool                   // the last fetch brought nothing
	expected uint64                 // consumer sequence

	read, done, doneBefore, saved place
	savedAt                       time.Time
	isResuming                    bool
}

func newStoredFeed(conn *nats.Conn, c SubscriberConfig, log zerolog.Logger) (*storedFeed, error) {
	if err := natsclient.CheckToken("durable", c.Durable); err != nil {
		return nil, err
	}
	js, err := natsclient.OpenJetStream(conn, c.Domain)
	key := hex.EncodeToString([]byte(c.Cell)) + "." + hex.EncodeToString([]byte(c.Durable)) // keys are ASCII
	return &storedFeed{js: js, stream: streamName(c.Cell), subjects: c.subjects(), key: key, holdsPlace: c.HoldPlace, log: log}, err
}

func (f *storedFeed) loadPlace(ctx context.Context, replicas int) error {
	places, err := f.js.KeyValue(ctx, placesBucket)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		places, err = f.js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: placesBucket, Replicas: replicas, MaxBytes: placesBytes})
	}
	if err != nil {
		return fmt.Errorf("the subscribers' bucket %s, of %d bytes: %w", placesBucket, placesBytes, err)
	}
	entry, err := places.Get(ctx, f.key)
	if err == nil {
		f.startAt(parsePlace(entry.Value(), entry.Created()))
	} else if !errors.Is(err, jetstream.ErrKeyNotFound) {
		return err
	}
	f.places = places
	f.saved = f.read
	return nil
}

func (f *storedFeed) startAt(p place) {
	f.read, f.done, f.doneBefore = p, p, p
	f.isResuming = p.sequence > 0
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
	switch {
	case info.Cluster != nil && info.Config.Replicas > 1 && info.Cluster.Leader == "":
		return errors.New("it has no leader")
	case f.read.isOfAnEarlierStream(info.State):
		f.log.Warn().Msg("the stream was made anew; reading it from its start")
		f.startAt(place{})
	case f.read.sequence > 0 && f.read.sequence+1 < info.State.FirstSeq:
		f.log.Warn().Uint64("messages", info.State.FirstSeq-f.read.sequence-1).Msg("retention removed results before they were read")
		f.isResuming = false
	}
	config := jetstream.ConsumerConfig{
		DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: f.read.sequence + 1,
		AckPolicy: jetstream.AckNonePolicy, InactiveThreshold: consumerLifetime, MemoryStorage: true, Replicas: 1,
	}
	if f.canFilter() {
		config.FilterSubjects = f.subjects
	}
	f.consumer, err = stream.CreateConsumer(ctx, config)
	f.expected = 1
	f.isQuiet = false
	return err
}

// canFilter says whether the server takes several subjects for one consumer. An older one sends all, and we choose.
func (f *storedFeed) canFilter() bool {
	var major, minor int
	_, _ = fmt.Sscanf(f.js.Conn().ConnectedServerVersion(), "%d.%d", &major, &minor)
	return major > 2 || major == 2 && minor >= 10
}

// fetch asks for more. After a quiet spell it first makes sure that the consumer lives and that nothing was lost.
func (f *storedFeed) fetch(ctx context.Context) error {
	if denied := natsclient.Denied(f.js.Conn()); denied != nil { // a fetch that is not allowed only seems quiet
		return denied
	}
	if refused := f.refused; refused != nil { // a new consumer has the limits that hold now
		f.consumer, f.refused = nil, nil
		return refused
	}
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
	count, wait := natsclient.FetchLimits(f.consumer, fetchCount)
	batch, err := f.consumer.Fetch(count, jetstream.FetchMaxWait(wait))
	if err == nil {
		f.batch = batch
	}
	return err
}

func (f *storedFeed) next(ctx context.Context) (*nats.Msg, error) {
	for {
		if f.batch == nil {
			if err := f.js.Retry(ctx, f.log, "the JetStream stream "+f.stream, f.fetch); err != nil {
				return nil, errors.Join(err, ctx.Err())
			}
			continue
		}
		var due <-chan time.Time
		if f.done != f.saved && !f.holdsPlace {
			due = time.After(saveInterval - time.Since(f.savedAt))
		}
		select {
		case m, isOpen := <-f.batch.Messages():
			if !isOpen {
				f.batch, f.refused = nil, natsclient.FetchRefusal(f.batch)
			} else if f.accept(m) {
				return &nats.Msg{Subject: m.Subject(), Header: m.Headers(), Data: m.Data()}, nil
			}
		case <-due:
			if err := f.save(); errors.Is(err, nats.ErrPermissionViolation) {
				return nil, err
			} else if err != nil {
				f.log.Warn().Err(err).Msg("cannot save the subscriber's place; retrying")
			}
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// accept moves on to a message, and says whether it is wanted.
func (f *storedFeed) accept(m jetstream.Msg) bool {
	meta, err := m.Metadata()
	if err != nil || meta.Sequence.Consumer != f.expected { // one was lost on the way
		f.consumer, f.batch = nil, nil
		return false
	}
	f.expected++
	f.read = place{meta.Sequence.Stream, meta.Timestamp.UnixNano()}
	f.isQuiet = false
	return slices.ContainsFunc(f.subjects, func(pattern string) bool { return natsclient.Matches(pattern, m.Subject()) })
}

func (f *storedFeed) used()         { f.doneBefore, f.done = f.done, f.read }
func (f *storedFeed) unuse()        { f.done = f.doneBefore }
func (f *storedFeed) resumes() bool { return f.isResuming }

func (f *storedFeed) save() error {
	ctx, cancel := context.WithTimeout(context.Background(), natsclient.RequestTimeout)
	defer cancel()
	_, err := f.places.PutString(ctx, f.key, fmt.Sprint(f.done.sequence, f.done.storedNS))
	f.savedAt = time.Now()
	if err == nil {
		f.saved = f.done
		return nil
	}
	if denied := natsclient.Denied(f.js.Conn()); denied != nil {
		err = denied
	} else if errors.Is(err, context.DeadlineExceeded) {
		err = fmt.Errorf("the server does not answer, so the last frames may come again: %w", err)
	}
	return fmt.Errorf("saving the subscriber's place in %s: %w", placesBucket, err)
}

func (f *storedFeed) close() error {
	if f.done == f.saved {
		return nil
	}
	return f.save()
}
