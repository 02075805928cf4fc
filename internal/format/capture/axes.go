package capture

import (
	"io"
	"slices"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
)

// The axes of an array that a loop has stacked, in the order in which it is read.
const (
	frameAxis = iota
	sampleAxis
	antennaAxis
)

var axisNames = []string{"frame", "sample", "antenna"}

// boxBytes is how much of a stack is in memory at once.
const boxBytes = 8 << 20

// CheckLayout refuses a layout that is neither one of its two words nor a list of axes.
func CheckLayout(layout string) error {
	if layout == "" || layout == "interleaved" || layout == "planar" || namedAxes(layout) != nil {
		return nil
	}
	return refusal.Errorf("layout %q: choose interleaved or planar, or name an array's axes, as in sample,antenna,frame", layout)
}

// namedAxes is nil unless a layout lists several different axes.
func namedAxes(layout string) (axes []int) {
	for word := range strings.SplitSeq(layout, ",") {
		axis := slices.Index(axisNames, strings.TrimSuffix(strings.TrimSpace(word), "s"))
		if axis < 0 || slices.Contains(axes, axis) {
			return nil
		}
		axes = append(axes, axis)
	}
	if len(axes) < 2 {
		return nil
	}
	return axes
}

// stack is an array of frames. Its shape and its axes are in the order of storage, with the slowest first.
type stack struct {
	shape []int64
	axes  []int
}

// shown is a list in the order in which the user's language shows an array's axes, or back.
func shown[T any](list []T, isFortran bool) []T {
	list = slices.Clone(list)
	if isFortran {
		slices.Reverse(list)
	}
	return list
}

// stackOf finds what each axis counts: from the user's list, or else from the antennas and the period.
func (r *Recording) stackOf(name string, shape []int64, isFortran bool, hints Hints) (stack, error) {
	if axes := namedAxes(hints.Layout); axes != nil {
		if len(axes) != len(shape) {
			return stack{}, refusal.Errorf("layout %s: the samples have the shape %v", hints.Layout, shown(shape, isFortran))
		}
		return stack{shape, shown(axes, isFortran)}, nil
	}
	antennas, period := int64(hints.Antennas), int64(hints.Period)
	last := len(shape) - 1
	at := slices.Index(shape, antennas)
	switch {
	case shape[last] == antennas && len(shape) > 3:
		return stack{[]int64{product(shape[:last]), antennas}, []int{sampleAxis, antennaAxis}}, nil
	case shape[last] == antennas:
		at = last
	case at < 0 || len(shape) > 3 || slices.Contains(shape[at+1:], antennas):
		return stack{}, refusal.Errorf("an array of shape %v needs --antennas to equal just one of three axes, or those named in order, "+
			"as in --layout sample,antenna,frame; or reshape it to samples x antennas", shown(shape, isFortran))
	}
	// A loop adds one frame after another, so the frames are the slower axis, unless that one is just a period long.
	times := slices.Delete(slices.Clone(shape), at, at+1)
	isSlowerAPeriod := times[0] == period && times[1] != period
	order := []int{frameAxis, sampleAxis}
	if isSlowerAPeriod && at != last {
		slices.Reverse(order)
	}
	s := stack{shape, slices.Insert(order, at, antennaAxis)}
	if isSlowerAPeriod || at != last && times[1] != period {
		var words []string
		for _, axis := range shown(s.axes, isFortran) {
			words = append(words, axisNames[axis])
		}
		r.warnf("%s: its shape %v is read as --layout %s; if frame and sample are the other way round, give that flag so",
			name, shown(shape, isFortran), strings.Join(words, ","))
	}
	return s, nil
}

func product(sizes []int64) int64 {
	total := int64(1)
	for _, size := range sizes {
		total *= size
	}
	return total
}

// size is 1 for an axis that the array lacks.
func (s stack) size(axis int) int64 {
	if at := slices.Index(s.axes, axis); at >= 0 {
		return s.shape[at]
	}
	return 1
}

// isInOrder says that the values are stored as they are to be read.
func (s stack) isInOrder() bool { return slices.IsSorted(s.axes) }

// restack reads stored values of the given size frame by frame, with the antennas interleaved.
func (s stack) restack(stored *io.SectionReader, valueBytes int64) *io.SectionReader {
	return io.NewSectionReader(&restacked{stack: s, stored: stored, valueBytes: valueBytes}, 0, stored.Size())
}

// restacked holds one box of a stack at a time: some whole frames, or a part of one that is too long.
type restacked struct {
	stack
	stored     io.ReaderAt
	valueBytes int64
	// box is in the order of storage. out has the same values in order, and starts at that byte of the result.
	box, out []byte
	start    int64
}

func (r *restacked) ReadAt(p []byte, offset int64) (n int, err error) {
	for n < len(p) {
		at := offset + int64(n)
		if at < r.start || at >= r.start+int64(len(r.out)) {
			if err := r.load(at); err != nil {
				return n, err
			}
		}
		n += copy(p[n:], r.out[at-r.start:])
	}
	return n, nil
}

// load takes the box that starts with the instant in which a byte of the result lies.
func (r *restacked) load(offset int64) error {
	samples, antennas := r.size(sampleAxis), r.size(antennaAxis)
	instantBytes := antennas * r.valueBytes
	instant, room := offset/instantBytes, boxBytes/instantBytes
	first := [3]int64{instant / samples, instant % samples, 0}
	count := [3]int64{1, min(room, samples-first[sampleAxis]), antennas}
	if count[sampleAxis] == samples {
		count[frameAxis] = min(room/samples, r.size(frameAxis)-first[frameAxis])
	}
	size := int(product(count[:]) * r.valueBytes)
	r.box, r.out, r.start = resized(r.box, size), r.out[:0], instant*instantBytes
	if err := r.readBox(r.box, 0, 0, first, count); err != nil {
		return err
	}

	var steps [3]int64 // in bytes of the box
	step := r.valueBytes
	for _, axis := range slices.Backward(r.axes) {
		steps[axis] = step
		step *= count[axis]
	}
	for frame := range count[frameAxis] {
		for sample := range count[sampleAxis] {
			for m := range antennas {
				at := frame*steps[frameAxis] + sample*steps[sampleAxis] + m*steps[antennaAxis]
				r.out = append(r.out, r.box[at:at+r.valueBytes]...)
			}
		}
	}
	return nil
}

// readBox fills a part of the box, along the stored axes from the given one on, from the row at an offset.
func (r *restacked) readBox(into []byte, depth int, offset int64, first, count [3]int64) error {
	axis := r.axes[depth]
	stride := product(r.shape[depth+1:]) * r.valueBytes
	offset += first[axis] * stride
	if int64(len(into)) == count[axis]*stride { // all faster axes are whole, so it lies together
		_, err := r.stored.ReadAt(into, offset)
		return err
	}
	for row := range slices.Chunk(into, len(into)/int(count[axis])) {
		if err := r.readBox(row, depth+1, offset, first, count); err != nil {
			return err
		}
		offset += stride
	}
	return nil
}
