package scoring

import (
	"cmp"
	"errors"
	"io"
	"slices"

	"github.com/sdr-jadce/sdr-jadce/publish"
)

const (
	// sampleSlack is how far a beacon's timing may put a frame from the truth's sample.
	sampleSlack = 8
	// maxRereads is how many times the truth may be read in vain for results that are out of order, before it is held.
	maxRereads = 4
)

// key is something by which a record is matched with a frame of the truth.
type key struct {
	ofFrame  func(*Frame) (value int64, ok bool)
	ofRecord func(*publish.Record) (value int64, ok bool)
	// slack is the largest difference that still matches.
	slack int64
}

var (
	bySample = &key{
		ofFrame:  func(f *Frame) (int64, bool) { return optional(f.Sample) },
		ofRecord: func(r *publish.Record) (int64, bool) { return r.Sample, true },
		slack:    sampleSlack,
	}
	byNumber = &key{
		ofFrame:  func(f *Frame) (int64, bool) { return f.Number, true },
		ofRecord: func(r *publish.Record) (int64, bool) { return r.Frame, true },
	}
	// keys are tried in this order.
	keys = []*key{byTime, bySample, byNumber}
)

func optional(value *int64) (int64, bool) {
	if value == nil {
		return 0, false
	}
	return *value, true
}

// cursor follows the truth along one key. It keeps only the two frames around the last value that it was asked for.
type cursor struct {
	*key
	truth         *Truth
	next          frames
	before, after *Frame
	read, asked   int64
	sorted        []*Frame // in place of all that, once the truth is held
}

// matcher has a cursor for each key that the truth has.
type matcher []*cursor

func (t *Truth) newMatcher() (m matcher) {
	for _, k := range keys {
		if t.has[k] {
			m = append(m, &cursor{key: k, truth: t})
		}
	}
	return m
}

// find returns nil if the truth has no such frame.
func (m matcher) find(r *publish.Record) (*Frame, error) {
	for _, c := range m {
		value, ok := c.ofRecord(r)
		if !ok {
			continue
		}
		if err := c.seek(value); err != nil {
			return nil, err
		}
		if f := c.nearest(value); f != nil || c.settles() {
			return f, nil
		}
	}
	return nil, nil
}

func (c *cursor) of(f *Frame) int64 {
	value, _ := c.ofFrame(f)
	return value
}

// seek moves to where before <= value < after. Either may be nil.
func (c *cursor) seek(value int64) error {
	c.asked++
	isWasteful := c.read > maxRereads*(c.truth.count+c.asked)
	if c.truth.held != nil || !c.truth.isSorted[c.key] || isWasteful {
		return c.search(value)
	}
	if c.next == nil || c.before != nil && value < c.of(c.before) { // the start, or the file's next run
		c.next = c.truth.stream()
		c.after = nil
		if err := c.advance(); err != nil {
			return err
		}
	}
	for c.after != nil && c.of(c.after) <= value {
		if err := c.advance(); err != nil {
			return err
		}
	}
	return nil
}

// advance steps to the next frame that has the key.
func (c *cursor) advance() error {
	c.before, c.after = c.after, nil
	for {
		f, err := c.next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		c.read++
		if _, ok := c.ofFrame(f); ok {
			c.after = f
			return nil
		}
	}
}

// search is seek for files that are out of order.
func (c *cursor) search(value int64) error {
	if c.sorted == nil {
		if err := c.truth.hold(); err != nil {
			return err
		}
		c.sorted = slices.DeleteFunc(slices.Clone(c.truth.held), func(f *Frame) bool {
			_, ok := c.ofFrame(f)
			return !ok
		})
		slices.SortStableFunc(c.sorted, func(a, b *Frame) int { return cmp.Compare(c.of(a), c.of(b)) })
	}
	at, _ := slices.BinarySearchFunc(c.sorted, value, func(f *Frame, value int64) int {
		return cmp.Or(cmp.Compare(c.of(f), value), -1) // a frame at the value itself counts as before it
	})
	c.before, c.after = nil, nil
	if at > 0 {
		c.before = c.sorted[at-1]
	}
	if at < len(c.sorted) {
		c.after = c.sorted[at]
	}
	return nil
}

// nearest returns nil if neither neighbour is within the slack.
func (c *cursor) nearest(value int64) (best *Frame) {
	least := uint64(c.truth.slackOf(c.key)) + 1
	for _, f := range []*Frame{c.before, c.after} {
		if f == nil {
			continue
		}
		if distance := uint64(max(c.of(f), value) - min(c.of(f), value)); distance < least {
			best, least = f, distance
		}
	}
	return best
}
