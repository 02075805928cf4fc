package blocksolver

import (
	"fmt"
	"reflect"
	"slices"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/detect"
	"github.com/sdr-jadce/sdr-jadce/internal/dsp/modulation"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

func TestALateBlockIsSolvedByFastAndLeavesNoTrace(t *testing.T) {
	c := paperCell(11, 7)
	quick := c.config()
	quick.Payload = nil
	thorough := quick
	thorough.Solver, thorough.Refine, thorough.ActivityRates = "sca", true, slices.Repeat([]float64{0.02}, cellDevices)
	block, _ := c.draw()
	solve := func(s *Solver, isLate bool) (solution Solution) {
		block.IsLate = isLate
		kit.Check(t, s.Solve(block, &solution))
		return solution
	}
	solver := kit.Must(New(thorough)).Clone()
	late, want := solve(solver, true), solve(kit.Must(New(quick)), true)
	if !late.Hurried || want.Hurried || len(want.Devices) == 0 || !reflect.DeepEqual(late.Devices, want.Devices) {
		t.Errorf("hurried %v: %+v; fast, hurried %v: %+v", late.Hurried, late.Devices, want.Hurried, want.Devices)
	}
	after, want := solve(solver, false), solve(kit.Must(New(thorough)), false)
	if after.Hurried || !reflect.DeepEqual(after.Devices, want.Devices) {
		t.Errorf("the next block has %+v, want %+v", after.Devices, want.Devices)
	}
}

func TestAHurryKeepsOneLook(t *testing.T) {
	c := paperCell(40, 45)
	c.lowDB = -10
	config := c.config()
	solver := kit.Must(New(config))
	config.PilotOnly = true
	pilotSolver := kit.Must(New(config))
	var fromPilot, hurried, thorough int
	for range 10 {
		block, senders := c.draw()
		found := func(s *Solver, isLate bool) int {
			var solution Solution
			block.IsLate = isLate
			kit.Check(t, s.Solve(block, &solution))
			return countSenders(solution.Devices, senders)
		}
		fromPilot += found(pilotSolver, false)
		hurried += found(solver, true)
		thorough += found(solver, false)
	}
	if fromPilot >= hurried || hurried >= thorough {
		t.Errorf("found %d from the pilot, %d in a hurry and %d without", fromPilot, hurried, thorough)
	}
}

func countSenders(devices []detect.Device, senders map[int]sender) (count int) {
	for _, d := range devices {
		if _, hasSent := senders[d.ID]; hasSent {
			count++
		}
	}
	return count
}

// BenchmarkHurry shows what a hurry saves, and what it costs in devices.
func BenchmarkHurry(b *testing.B) {
	const blocks = 300
	payload := cell{antennas: 40, active: 20, symbols: 100, lowDB: -15, scheme: modulation.QPSK}
	pilot, crowd := payload, payload
	pilot.symbols, crowd.active = 0, 60
	for _, test := range []struct {
		name   string
		cell   cell
		refine bool
	}{{"pilot", pilot, false}, {"refine", pilot, true}, {"payload", payload, false}, {"crowd", crowd, false}} {
		for _, isLate := range []bool{false, true} {
			b.Run(fmt.Sprintf("%s/late=%v", test.name, isLate), func(b *testing.B) {
				c := test.cell
				config := c.config()
				config.Solver, config.Refine = "sca", test.refine
				if c.symbols == 0 {
					config.Payload = nil
				}
				var all [blocks]Block
				var senders [blocks]map[int]sender
				for i := range all {
					all[i], senders[i] = c.draw()
					all[i].IsLate = isLate
				}
				solver := kit.Must(New(config))
				var solution Solution
				var found, ghosts int
				for i := 0; b.Loop(); i++ {
					kit.Check(b, solver.Solve(all[i%blocks], &solution))
					hits := countSenders(solution.Devices, senders[i%blocks])
					found += hits
					ghosts += len(solution.Devices) - hits
				}
				b.ReportMetric(100*(1-float64(found)/float64(b.N*c.active)), "%missed")
				b.ReportMetric(float64(ghosts)/float64(b.N), "ghosts/op")
			})
		}
	}
}
