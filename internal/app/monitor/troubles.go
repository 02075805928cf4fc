package monitor

import (
	"cmp"
	"slices"
	"time"

	"github.com/sdr-jadce/sdr-jadce/internal/base/doubt"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// troubleSpan is how long a trouble stays current after its last frame, so that one in a single frame can be read.
const troubleSpan = 5 * time.Second

// noAntenna is the Antenna of a doubt.
const noAntenna = -1

// troubleKind is an antenna's fault, or a doubt.
type troubleKind struct {
	Antenna int    `json:"antenna"`
	Word    string `json:"word"`
}

// trouble sums up the frames that had one kind.
type trouble struct {
	troubleKind
	Remedy    string `json:"remedy,omitempty"`
	Frames    int64  `json:"frames"`
	AgeMS     int64  `json:"ageMs"`
	IsCurrent bool   `json:"current"`

	seen time.Time
}

// troubles is every fault and doubt since the start. Both come in a few fixed words, which bounds it.
type troubles map[troubleKind]*trouble

func (all troubles) add(r *publish.Record, now time.Time) {
	for _, fault := range r.Faults {
		all.count(troubleKind{fault.Antenna, fault.Condition}, now)
	}
	for _, word := range r.Doubts {
		all.count(troubleKind{noAntenna, word}, now)
	}
}

func (all troubles) count(kind troubleKind, now time.Time) {
	t := all[kind]
	if t == nil {
		t = &trouble{troubleKind: kind}
		if i := slices.IndexFunc(doubt.All, func(d doubt.Doubt) bool { return d.Word() == kind.Word }); i >= 0 {
			t.Remedy = doubt.All[i].Remedy()
		}
		all[kind] = t
	}
	t.Frames++
	t.seen = now
}

// list has the doubts first, and then the faults by antenna.
func (all troubles) list(lastOK, now time.Time) []trouble {
	listed := make([]trouble, 0, len(all))
	for _, kept := range all {
		t := *kept
		t.AgeMS = ageMS(t.seen, now)
		t.IsCurrent = lastOK.Sub(t.seen) < troubleSpan
		listed = append(listed, t)
	}
	slices.SortFunc(listed, func(a, b trouble) int { return cmp.Or(a.Antenna-b.Antenna, cmp.Compare(a.Word, b.Word)) })
	return listed
}
