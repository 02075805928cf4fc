package scoring

import (
	"bufio"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

func TestLogsOnTheirOwnClocksJoinARunByWhatWasSent(t *testing.T) {
	const start, period, frames = 1_772_359_200_000_000_000, 10_000_000, 300
	random := rand.New(rand.NewPCG(1, 2))
	// Device 1 sends now and then, and its host is 0.37 s ahead. Device 2 always sends, so only its messages tell the place.
	// Device 3 is never heard.
	var seldom, always, unheard, results string
	line := func(clock string, number, frame int, devices string) string {
		return fmt.Sprintf(`{"frame":%d,"time_ns":%d,"clock":%q,"devices":[%s]}`+"\n", number, start+frame*period, clock, devices)
	}
	sent := 0
	for frame := -50; frame < frames+50; frame++ {
		first, second := "", fmt.Sprintf(`{"id":2,"message":"%04x"}`, frame+50)
		detected := second
		if random.IntN(3) == 0 {
			first, detected = `{"id":1}`, `{"id":1},`+second
		}
		seldom += line("a", 5000+frame, frame+37, first)
		always += line("b", 90+frame, frame-4, second)
		if frame >= 0 && frame < frames {
			results += fmt.Sprintf(`{"frame":%d,"time_ns":%d,"status":"ok","devices":[%s]}`+"\n", frame, start+frame*period, detected)
			sent += strings.Count(detected, "id")
		}
		if frame >= 10 && frame < 20 {
			unheard += line("c", frame, frame, "3")
		}
	}
	records := func(text string) Records { return JSONRecords(bufio.NewReader(strings.NewReader(text))) }
	logs := seldom + always + unheard
	truth := kit.Must(OpenTruth(strings.NewReader(logs), int64(len(logs))))
	joined := kit.Must(truth.JoinedWith(records(results)))
	s := kit.Must(joined.Score(t.Context(), records(results), 10))
	if !truth.HasOwnClocks() || s.Ghosts.Count != frames || s.Ghosts.Value() != 0 || s.Missed.Value() != 10/float64(sent+10) {
		t.Errorf("of %d sent and 10 unheard:\n%s", sent, s)
	}
	if got := joined.shifts; got["a"] != -5000 || got["b"] != -90 || got["c"] != 0 {
		t.Errorf("shifts %v", got)
	}
	_, err := truth.JoinedWith(records(results + results))
	kit.Refused(t, err, "one run at a time")
}
