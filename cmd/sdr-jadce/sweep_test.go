package main

import (
	"cmp"
	"flag"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/sdr-jadce/sdr-jadce/frame"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/format/matfile"
	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
	"github.com/sdr-jadce/sdr-jadce/internal/numeric/kernel"
	"github.com/sdr-jadce/sdr-jadce/publish"
)

// The sweep draws random cases from sweptFlags, and asks of each what must hold for any input. To try others, or one again:
//
//	go test ./cmd/sdr-jadce -run TestSweep -sweep.seed 7 -sweep.cases 5000
//	go test ./cmd/sdr-jadce -run 'TestSweep/^123$'
var (
	sweepSeed  = flag.Uint64("sweep.seed", 1, "seed of the sweep's cases")
	sweepCount = flag.Int("sweep.cases", 0, "cases to sweep, if not the usual number")
)

const sweepCases, slowSweepCases = 185, 5

func casesToSweep() int {
	build, _ := debug.ReadBuildInfo()
	switch {
	case *sweepCount > 0:
		return *sweepCount
	case testing.Short() || slices.Contains(build.Settings, debug.BuildSetting{Key: "-race", Value: "true"}):
		return slowSweepCases
	}
	return sweepCases
}

// sweepTally counts the frames that were compared up to rounding.
type sweepTally struct{ compared, moved atomic.Int64 }

func TestSweep(t *testing.T) {
	root, tally := t.TempDir(), &sweepTally{}
	fmt.Printf("If the sweep panics, the cases under way are in %s/*/commands.sh\n", root)
	t.Cleanup(func() {
		compared, moved := tally.compared.Load(), tally.moved.Load()
		t.Logf("rounding moved %d of %d frames", moved, compared)
		if compared > 5000 && moved > compared/mostMoved {
			t.Errorf("that is over one in %d, so the comparisons excuse too much", mostMoved)
		}
	})
	for index := range casesToSweep() {
		t.Run(strconv.Itoa(index), func(t *testing.T) {
			t.Parallel()
			s := &sweepTrial{T: t, sweepCase: drawCase(*sweepSeed, index), folder: filepath.Join(root, strconv.Itoa(index)), tally: tally}
			s.prepare()
			want := s.receive("sim", s.run.with("workers", "1"))
			s.checkSanity(want)
			s.varyWorkers(want)
			s.varyKernel(want)
			s.varyOrder(want)
			s.varyScale(want)
		})
	}
}

// sweepTrial is a case under way.
type sweepTrial struct {
	*testing.T
	*sweepCase
	folder string
	script []string // what has been done, for a shell
	tally  *sweepTally
}

func (s *sweepTrial) prepare() {
	kit.Check(s, os.Mkdir(s.folder, 0o700))
	s.Cleanup(func() {
		if s.Failed() {
			s.Logf("to repeat it:\n%s", strings.Join(s.script, "\n"))
		}
		kit.Check(s, os.RemoveAll(s.folder))
	})
	s.note("mkdir -p " + caseFolder)
	for name, text := range s.files {
		s.note(fmt.Sprintf("printf %q > %s%s", text, caseFolder, name))
		kit.Write(s, s.folder, name, text)
	}
	for _, command := range s.setup {
		s.command("%s", command)
	}
	s.command("simulate -o %ssim %v", caseFolder, s.simulate)
}

func (s *sweepTrial) note(line string) {
	s.script = append(s.script, line)
	kit.Write(s, s.folder, "commands.sh", strings.Join(s.script, "\n")+"\n")
}

func (s *sweepTrial) command(format string, args ...any) string {
	command := fmt.Sprintf(format, args...)
	s.note("sdr-jadce " + command)
	return s.quietly(command)
}

func (s *sweepTrial) quietly(command string) string {
	return do(s.T, "%s", strings.ReplaceAll(command, caseFolder, s.folder+"/"))
}

func runOf(capture string, flags flagValues) string {
	return fmt.Sprintf("run --config %s%s/run.yaml %v", caseFolder, capture, flags)
}

// receive fails on a value that is not finite, since JSON has none.
func (s *sweepTrial) receive(capture string, flags flagValues) []publish.Record {
	lines := s.command("%s", runOf(capture, flags))
	if strings.Contains(lines, "null") {
		s.Fatalf("a value is null: %.2000s", lines)
	}
	for _, r := range decodeLines[publish.Record](s.T, lines) {
		hasNoAntenna := s.mayLackAntennas() && strings.Contains(r.Reason, "antenna")
		if r.Status == frame.Dropped || r.Status == frame.Invalid && !hasNoAntenna {
			s.Fatalf("frame %d is %v: %s", r.Frame, r.Status, r.Reason)
		}
	}
	return records(s.T, lines)
}

// mayLackAntennas says whether every antenna may be broken, or deliver only zeros or full scale.
func (s *sweepTrial) mayLackAntennas() bool {
	return s.hasIntegers() || s.number("antennas") <= 3 && s.meets("dead|stuck|clipping")
}

func (s *sweepTrial) highestSNR() float64 {
	levels := strings.Split(s.simulate["snr"], "..")
	return kit.Must(strconv.ParseFloat(levels[len(levels)-1], 64))
}

func (s *sweepTrial) checkSanity(all []publish.Record) {
	if len(all) == 0 && !s.has("beacon") {
		s.Fatal("no frames")
	}
	// Nothing is simulated louder than the strongest device, or 45 dB over the noise. A fit may overshoot that, by less than 40 dB.
	loudest := s.number("noise-power") * math.Pow(10, (max(s.highestSNR(), 45)+40)/10)
	for i, r := range all {
		if r.Frame != int64(i) {
			s.Fatalf("record %d is of frame %d", i, r.Frame)
		}
		if r.Status == frame.OK && !(r.NoisePower > 0 && r.NoisePower < loudest && r.Misfit >= 0) {
			s.Fatalf("frame %d has a noise of %v and a misfit of %v", i, r.NoisePower, r.Misfit)
		}
		for _, d := range r.Devices {
			sizes := []float64{d.Power, d.ErrorVariance, meanSquare(d.Channel, nil)}
			if slices.Min(sizes) < 0 || slices.Max(sizes) > loudest || len(d.Channel) != int(s.number("antennas")) {
				s.Fatalf("frame %d: device %d has %d gains, and a power, error variance and mean square gain of %.3g", i, d.ID, len(d.Channel), sizes)
			}
		}
	}
}

func (s *sweepTrial) varyWorkers(want []publish.Record) {
	if got := s.receive("sim", s.run.with("workers", oneOf("2 3 7")(s.sweepCase))); !reflect.DeepEqual(got, want) {
		s.Fatal("the results depend on the workers")
	}
}

func (s *sweepTrial) varyKernel(want []publish.Record) {
	if others := kernel.Paths()[1:]; len(others) > 0 {
		got := s.receive("sim", s.run.with("kernel", others[int(s.number("seed"))%len(others)].Name))
		s.compare("the kernel", "sim", got, want)
	}
}

func (s *sweepTrial) varyOrder(want []publish.Record) {
	if s.has("track") && s.number("antennas") > 32 { // the frames are then timed by some of them
		return
	}
	order := s.rng.Perm(int(s.number("antennas")))
	from, to := filepath.Join(s.folder, "sim"), filepath.Join(s.folder, "turned")
	kit.Check(s, os.CopyFS(to, os.DirFS(from)))
	format := kit.Must(sample.Parse(cmp.Or(s.simulate["format"], "cf32_le")))
	size := format.Size()
	var turned []byte
	for instant := range slices.Chunk([]byte(read(from+"/capture.sigmf-data")), size*len(order)) {
		for _, antenna := range order {
			turned = append(turned, instant[antenna*size:][:size]...)
		}
	}
	kit.Write(s, to, "capture.sigmf-data", turned)
	s.note(fmt.Sprintf(`cp -r %[1]ssim %[1]sturned && python3 -c "import numpy; f = '%[1]sturned/capture.sigmf-data'; `+
		`numpy.fromfile(f, 'V%d').reshape(-1, %d)[:, %s].tofile(f)"`, caseFolder, size, len(order), strings.ReplaceAll(fmt.Sprint(order), " ", ",")))
	got := s.receive("turned", s.run)
	for i := range got {
		restoreOrder(&got[i], order)
	}
	s.compare("the order of the antennas", "sim", got, want)
}

// varyScale simulates the same draws at another level. Integers would round in another way, so floats stand in for them.
func (s *sweepTrial) varyScale(want []publish.Record) {
	floats, capture := s.simulate, "sim"
	if s.hasIntegers() {
		floats, capture = floats.with("format", "cf32_le"), "floats"
		s.command("simulate -o %sfloats %v", caseFolder, floats)
		want = s.receive(capture, s.run)
	}
	factor := kit.Must(strconv.ParseFloat(oneOf("1e-7 0.03 5500 1e9")(s.sweepCase), 64))
	s.command("simulate -o %sscaled %v", caseFolder, scalePowers(floats, factor))
	got := s.receive("scaled", scalePowers(s.run, factor))
	for i := range got {
		restoreScale(&got[i], factor)
	}
	s.compare("the input's scale", capture, got, want)
}

func scalePowers(flags flagValues, factor float64) flagValues {
	for _, name := range []string{"noise-power", "threshold"} {
		if power, err := strconv.ParseFloat(flags[name], 64); err == nil {
			flags = flags.with(name, fmt.Sprint(power*factor))
		}
	}
	return flags
}

// Rounding can flip a device at the edge of a threshold, or lead a solver to another minimum. So a frame that moves is
// excused if rounding alone is shown to move it about as far: the run is repeated with pilots and samples that differ in the
// last bits of a float32. A frame that flips with any probability escapes 30 such runs, and yet flips in the comparison, at
// most once in 84 times. So two frames of a case may stay unexplained, while a fault shows in most.
const (
	sameWithin      = 2e-3
	asFar           = 0.1
	controlRuns     = 30
	mostUnexplained = 2
	mostMoved       = 5
)

func (s *sweepTrial) compare(what, capture string, got, want []publish.Record) {
	if len(got) != len(want) {
		s.Fatalf("%s changes %d frames into %d", what, len(want), len(got))
	}
	// The last bits of a strong signal's float32 samples are a share of the noise: 2 % at 100 dB.
	allowed := sameWithin + 0x1p-22*math.Pow(10, s.highestSNR()/20)
	moved := map[int]difference{}
	for i := range want {
		if d := differenceOf(got[i], want[i]); !(d.size <= allowed) {
			moved[i] = d
		}
	}
	s.tally.compared.Add(int64(len(want)))
	s.tally.moved.Add(int64(len(moved)))
	for run := 0; run < controlRuns && len(moved) > mostUnexplained; run++ {
		control := s.receiveWithOtherRounding(capture, run)
		maps.DeleteFunc(moved, func(i int, d difference) bool { return differenceOf(control[i], want[i]).size >= asFar*d.size })
	}
	if len(moved) > mostUnexplained {
		s.Fatalf("%s changes frames by more than rounding does: %v", what, moved)
	}
}

func (s *sweepTrial) receiveWithOtherRounding(capture string, run int) []publish.Record {
	pilots, rng := kit.Must(matfile.Read(filepath.Join(s.folder, capture, pilotsFile))), rand.New(rand.NewPCG(1, uint64(run)))
	values := pilots.RawCMatrix().Data
	for i := range values {
		values[i] *= 1 + 0x1p-22*complex(rng.NormFloat64(), rng.NormFloat64())
	}
	kit.Write(s, s.folder, "rounded.npy", matfile.Encode(pilots))
	shift := s.number("shift") + 2e-5*rng.NormFloat64() // over a whole capture this turns the samples by about 1e-5
	flags := s.run.with("pilots", caseFolder+"rounded.npy").with("shift", fmt.Sprint(shift))
	return records(s.T, s.quietly(runOf(capture, flags)))
}
