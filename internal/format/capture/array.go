package capture

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/base/sample"
	"github.com/sdr-jadce/sdr-jadce/internal/format/matfile"
)

// The names of the scalars that users save beside their samples, best first, in lower case and without underscores.
var (
	rateNames      = []string{"samplerate", "samplingrate", "samprate", "fs", "fsamp", "sr", "rate"}
	frequencyNames = []string{"centerfrequency", "centerfreq", "centrefrequency", "carrierfrequency", "fc", "frequency", "freq"}
)

// leastHertz is the smallest such scalar that is taken to be in hertz, and not in megahertz or a code rate.
const leastHertz = 1000

// openArrays reads the samples from a file of NumPy's, MATLAB's or Octave's.
func (r *Recording) openArrays(in input, content *io.SectionReader, hints Hints) error {
	arrays, err := matfile.List(content)
	if err != nil {
		return err
	}
	a, err := r.pickSamples(arrays, in, hints)
	if err != nil {
		return err
	}
	r.takeScalars(arrays, in, hints)
	name := in.path
	if a.Name != "" {
		name += ":" + a.Name
	}
	if err := r.addArray(name, a, hints); err != nil {
		if a.Name != "" && in.variable == "" {
			return fmt.Errorf("%s: %w", a.Name, err)
		}
		return err
	}
	return nil
}

// pickSamples finds the array that the user named, or else the only one that can be the samples.
func (r *Recording) pickSamples(arrays []matfile.Array, in input, hints Hints) (*matfile.Array, error) {
	if len(arrays) == 1 && arrays[0].Name == "" {
		return &arrays[0], in.refuseVariable()
	}
	if in.variable != "" {
		a, err := matfile.Named(arrays, in.variable)
		return a, refusal.Mark(err)
	}
	fitting := those(arrays, func(a matfile.Array) bool { return a.IsComplex && a.Count() > 1 })
	if len(fitting) == 0 {
		fitting = those(arrays, func(a matfile.Array) bool {
			_, _, err := splitIQ(&a, hints)
			return err == nil && a.Count() > 2
		})
	}
	switch len(fitting) {
	case 0:
		return nil, fmt.Errorf("it holds no complex array, nor one with I and Q along a third axis; its numeric arrays are: %s",
			matfile.Describe(arrays))
	case 1:
		return &fitting[0], nil
	}
	matching := those(fitting, func(a matfile.Array) bool {
		return slices.Contains(a.Shape, int64(hints.Antennas)) || len(a.Shape) == 1 && hints.Antennas == 1
	})
	if len(matching) != 1 {
		return nil, refusal.Errorf("several arrays could be the samples (%s): name one, as in %s:%s",
			matfile.Describe(fitting), in.path, slices.MaxFunc(fitting, bySize).Name)
	}
	r.warnf("%s holds several complex arrays, and %s is read because it fits the antennas: %s:NAME picks one", in.path, matching[0], in.path)
	return &matching[0], nil
}

func those(arrays []matfile.Array, holds func(matfile.Array) bool) []matfile.Array {
	return slices.DeleteFunc(slices.Clone(arrays), func(a matfile.Array) bool { return !holds(a) })
}

func bySize(a, b matfile.Array) int { return int(min(max(a.Count()-b.Count(), -1), 1)) }

// takeScalars looks for the sample rate and the frequency. Their names are only a convention, so the user's rate wins.
func (r *Recording) takeScalars(arrays []matfile.Array, in input, hints Hints) {
	r.Frequency, _ = scalar(arrays, frequencyNames)
	rate, name := scalar(arrays, rateNames)
	switch {
	case !sample.ValidRate(rate):
	case hints.SampleRate == 0:
		r.SampleRate = rate
	case rate != hints.SampleRate:
		r.warnf("%s: its %s is %v, and the sample rate is taken to be %v, as given", in.path, name, rate, hints.SampleRate)
	}
}

// scalar is the first number of hertz that has one of the names, also as a struct's field, or 0.
func scalar(arrays []matfile.Array, names []string) (value float64, name string) {
	tries := 8 // each may unpack a whole struct
	for _, wanted := range names {
		for _, a := range arrays {
			field := a.Name[strings.LastIndexByte(a.Name, '.')+1:]
			if a.Count() != 1 || a.IsComplex || strings.ToLower(strings.ReplaceAll(field, "_", "")) != wanted {
				continue
			}
			if tries--; tries < 0 {
				return 0, ""
			}
			values, err := a.Values()
			if err == nil && real(values[0]) >= leastHertz && !math.IsInf(real(values[0]), 0) {
				return real(values[0]), a.Name
			}
		}
	}
	return 0, ""
}

func (r *Recording) addArray(name string, a *matfile.Array, hints Hints) error {
	shape, halves, err := splitIQ(a, hints)
	if err != nil {
		return err
	}
	var frames stack
	var antennas int64
	var isPlanar bool
	if len(shape) > 2 || namedAxes(hints.Layout) != nil {
		frames, err = r.stackOf(name, shape, a.Fortran, hints)
		antennas = frames.size(antennaAxis)
	} else {
		antennas, isPlanar, err = orientation(shape, a.Fortran, hints)
	}
	if err = cmp.Or(err, checkAntennas(antennas)); err != nil {
		return err
	}
	values := a.Count()
	if !a.IsComplex {
		values /= 2
	}
	if isPlanar && values%antennas != 0 {
		return refusal.Errorf("its %d samples do not divide into %d equal planes", values, antennas)
	}
	isPlanar = isPlanar && antennas > 1
	parts, err := r.partsOf(name, a, isPlanar || halves || !frames.isInOrder())
	if err != nil {
		return err
	}
	if halves {
		parts = []matfile.Part{slice(parts[0], 0, 2), slice(parts[0], 1, 2)}
	}
	for i := 0; i < len(parts) && values > 0 && !frames.isInOrder(); i++ {
		parts[i].Data = frames.restack(parts[i].Data, parts[i].Data.Size()/values)
	}
	track := Track{Name: name, Antennas: int(antennas), Samples: values / antennas}
	if !isPlanar {
		return r.addParts(track, a, parts)
	}
	for m := range antennas {
		var plane []matfile.Part
		for _, part := range parts {
			plane = append(plane, slice(part, m, antennas))
		}
		track.Name = fmt.Sprintf("%s, antenna %d", name, m)
		track.Antennas = 1
		if err := r.addParts(track, a, plane); err != nil {
			return err
		}
	}
	return nil
}

// partsOf verifies a small array before any of it is used, and a large one as it is read.
func (r *Recording) partsOf(name string, a *matfile.Array, isReadAtRandom bool) (parts []matfile.Part, err error) {
	packed, unpacked := a.Stored()
	if unpacked > freeExpansion+maxExpansion*packed && unpacked > packed {
		return nil, fmt.Errorf("it expands more than %d times, like a decompression bomb: save it uncompressed if it is genuine", maxExpansion)
	}
	if isReadAtRandom {
		parts, err = a.AtRandom(r.newSpool)
	} else if parts, err = a.InOrder(); err == nil && unpacked <= checkedFirst {
		err = a.Verify()
	}
	if err != nil {
		return nil, err
	}
	if _, start, size := parts[0].Data.Outer(); a.Name == "" && start+size < unpacked {
		r.warnf("%s: %d bytes after the array are not read", name, unpacked-start-size)
	}
	return parts, nil
}

// slice is one of a part's equal pieces.
func slice(part matfile.Part, index, pieces int64) matfile.Part {
	size := part.Data.Size() / pieces
	part.Data = io.NewSectionReader(part.Data, index*size, size)
	return part
}

func (r *Recording) addParts(track Track, a *matfile.Array, parts []matfile.Part) error {
	format, samples, err := joinParts(a.Type, parts)
	track.Format = format
	track.Open = whole(samples)
	r.Tracks = append(r.Tracks, track)
	return err
}

// splitIQ gives the shape of the complex samples, with the slowest axis first. A real array must have I and Q along
// its first or last axis; halves says that all of I is then stored before all of Q.
func splitIQ(a *matfile.Array, hints Hints) (shape []int64, halves bool, err error) {
	shape = shown(a.Shape, a.Fortran)
	if !a.IsComplex {
		// A matrix with two columns could as well be two real signals, so it needs the user's word.
		hasAxisToSpare := len(shape) > 2 || len(shape) == 2 && hints.Antennas == 1
		switch {
		case hasAxisToSpare && a.Shape[len(shape)-1] == 2:
			halves = a.Fortran // of two axes that could be I and Q, the one that the user sees last is
		case hasAxisToSpare && a.Shape[0] == 2:
			halves = !a.Fortran
		default:
			return nil, false, fmt.Errorf("the array %v is real-valued: save complex samples, or I and Q along a third axis of 2", a.Shape)
		}
		if halves {
			shape = shape[1:]
		} else {
			shape = shape[:len(shape)-1]
		}
	}
	if slices.Contains(shape, 0) && a.Name != "" {
		return nil, false, errors.New("the array is empty")
	}
	isOneAntennaOfFrames := hints.Antennas == 1 && len(shape) == 3 && shape[0] > 1 && shape[1] == 1
	fewest := max(len(namedAxes(hints.Layout)), 2)
	for len(shape) > fewest && slices.Contains(shape, 1) && shape[len(shape)-1] != int64(hints.Antennas) && !isOneAntennaOfFrames {
		at := slices.Index(shape, 1)
		shape = slices.Delete(shape, at, at+1)
	}
	return shape, halves, nil
}

// clearRatio is how much longer than the other one axis must be, for it to be time beyond doubt.
const clearRatio = 8

// orientation finds the antenna axis of a vector or a matrix, whose slowest axis is first.
func orientation(shape []int64, isFortran bool, hints Hints) (antennas int64, isPlanar bool, err error) {
	given, fastest := int64(hints.Antennas), "last"
	if isFortran {
		fastest = "first"
	}
	if len(shape) < 2 {
		return max(given, 1), hints.Layout == "planar", nil
	}
	slow, fast := shape[0], shape[1]
	shorter, longer := min(slow, fast), max(slow, fast)
	isClear := shorter == 1 || longer > refusal.MaxAntennas || longer >= clearRatio*shorter
	if period := int64(hints.Period); period > 0 && longer%period == 0 && shorter%period != 0 {
		isClear = true // only the longer axis holds whole frames
	}
	switch {
	case slow != fast && (given == slow || given == fast):
		return given, given == slow, nil
	case hints.Layout == "planar":
		return slow, true, nil
	case hints.Layout != "":
		return fast, false, nil
	case slow == fast && slow > 1:
		return 0, false, refusal.Errorf("a %d x %d array could be either way round: give --layout interleaved (antennas along its %s axis) or planar",
			slow, fast, fastest)
	case given != 0 || isClear: // a count that fits neither axis is refused with the other inputs'
		return shorter, slow < fast, nil
	}
	shape = shown(shape, isFortran)
	return 0, false, refusal.Errorf("a %d x %d array could be either way round: give --antennas", shape[0], shape[1])
}
