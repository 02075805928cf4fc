package scoring

import (
	"fmt"
	"testing"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

func TestTransmittersLogsJoinARunByTime(t *testing.T) {
	const start, period = 1_772_359_200_000_000_000, 200_000
	line := func(frame int, rest string) string {
		return fmt.Sprintf(`{"frame":%d,"time_ns":%d,"devices":%s}`+"\n", frame, start+frame*period, rest)
	}
	// Two logs, one after the other. The second is unsure of frame 2, and neither has frame 3.
	logs := line(0, "[1]") + line(1, "[1]") + line(2, "[1]") + line(4, "[]") + line(1, "[7]") + line(2, `[7],"unsure":true`) + line(4, "[7]")
	table := fmt.Sprintf("frame,time_ns,id\n0,%d,1\n1,%d,1\n1,%[2]d,7\n4,%d,7\n", start, start+period, start+4*period)

	// The run starts a frame later, and its offset is 40 us off.
	var results string
	for frame, devices := range []string{`{"id":1},{"id":7}`, `{"id":1}`, `{"id":5}`, ``} {
		results += fmt.Sprintf(`{"frame":%d,"time_ns":%d,"status":"ok","devices":[%s]}`+"\n", frame, start+(frame+1)*period+40_000, devices)
	}
	for _, truth := range []string{logs, table} {
		s := kit.Must(scored(truth, results, 10))
		if s.Ghosts.Count != 2 || s.Unknown != 2 || s.Ghosts.Value() != 0 || s.Missed.Value() != 1.0/3 { // frame 4's sender, beside frame 1's two
			t.Errorf("%s\n%s", truth, s)
		}
	}
}
