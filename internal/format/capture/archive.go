package capture

import (
	"archive/tar"
	"archive/zip"
	"bufio"
	"bytes"
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/ulikunitz/xz"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
	"github.com/sdr-jadce/sdr-jadce/internal/format/sigmf"
)

const (
	// Samples hold noise and hardly compress. What expands by more than maxExpansion, past freeExpansion bytes, is
	// taken for a decompression bomb.
	maxExpansion  = 100
	freeExpansion = 32 << 20
	maxMembers    = 20_000
	// maxXZStreams bounds the dictionaries in memory when a collection is read from one xz archive.
	maxXZStreams = 16
	xzDictionary = 64 << 20
)

var errBomb = fmt.Errorf("it expands more than %d times, like a decompression bomb: unpack it first if it is genuine", maxExpansion)

var unpackers = map[string]string{
	"gzip": "unpack it with gzip -dk", "xz": "unpack it with xz -dk", "zip": "unpack it with unzip", "tar": "unpack it with tar -xf",
}

// isGzip also checks the header's flags and system, since raw samples may well start with its three bytes.
func isGzip(lead []byte) bool {
	if len(lead) < 10 || !bytes.HasPrefix(lead, []byte("\x1f\x8b\x08")) {
		return false
	}
	flags, level, system := lead[3], lead[8], lead[9]
	const knownFlags, knownLevels, knownSystems, unknownSystem = 0b11111, 0b110, 20, 255 // RFC 1952, and later systems
	isSystem := system < knownSystems || system == unknownSystem
	return flags&^knownFlags == 0 && level&^knownLevels == 0 && isSystem
}

// isTar knows an old-style archive, which lacks the word, by its header's checksum.
func isTar(lead []byte) bool {
	const headerBytes, sumStart, sumEnd = 512, 148, 156
	if len(lead) >= 262 && string(lead[257:262]) == "ustar" {
		return true
	}
	if len(lead) < headerBytes {
		return false
	}
	stated, err := strconv.ParseUint(strings.Trim(string(lead[sumStart:sumEnd]), " \x00"), 8, 32)
	sum := uint64(0)
	for at, c := range lead[:headerBytes] {
		if at >= sumStart && at < sumEnd {
			c = ' '
		}
		sum += uint64(c)
	}
	return err == nil && sum == stated
}

func archiveKind(lead []byte) string {
	switch {
	case isGzip(lead):
		return "gzip"
	case bytes.HasPrefix(lead, []byte("\xfd7zXZ\x00")):
		return "xz"
	case bytes.HasPrefix(lead, []byte("PK\x03\x04")):
		return "zip"
	case isTar(lead):
		return "tar"
	}
	return ""
}

// isNpz tells NumPy's zip files from SigMF's. One that is too damaged to list goes by its name.
func isNpz(path string, content *io.SectionReader) bool {
	archive, err := zip.NewReader(content, content.Size())
	if err != nil {
		return strings.HasSuffix(strings.ToLower(path), ".npz")
	}
	has := func(suffix string) bool {
		return slices.ContainsFunc(archive.File, func(file *zip.File) bool { return strings.HasSuffix(file.Name, suffix) })
	}
	return has(".npy") && !has(metaSuffix)
}

// member is a file that is read in place. Nothing is ever unpacked to disk.
type member struct {
	size int64
	open func() (io.Reader, error)
}

// instrumentData is how Rohde & Schwarz name the samples in an .iq.tar: with their channels and their type.
var instrumentData = regexp.MustCompile(`\.complex\.(\d+)ch\.(float|int)(\d+)$`)

func refuseInstrument(archive, name string) error {
	found := instrumentData.FindStringSubmatch(name)
	if found == nil {
		return nil
	}
	format := strings.Replace("c"+found[2][:1]+found[3]+"_le", "8_le", "8", 1)
	return fmt.Errorf("it is a Rohde & Schwarz tar archive: unpack it with tar -xf %s, and read %s with --format %s --antennas %s; "+
		"the Clock in its .xml is the --sample-rate", shellWord(archive), shellWord(name), format, found[1])
}

func (r *Recording) openArchive(archive string, content *io.SectionReader, kind string, hints Hints) error {
	list := listTar
	if kind == "zip" {
		list = listZip
	}
	members, err := list(content, kind)
	if err != nil {
		return fmt.Errorf("reading it as a SigMF archive: %w; if it is something else, %s", err, unpackers[kind])
	}
	var collections, recordings []string
	var instrument error
	for name := range members {
		instrument = cmp.Or(instrument, refuseInstrument(archive, name))
		if strings.HasSuffix(name, collectionSuffix) {
			collections = append(collections, name)
		} else if strings.HasSuffix(name, metaSuffix) {
			recordings = append(recordings, name)
		}
	}
	if len(collections) == 0 {
		collections = recordings
	}
	slices.Sort(collections)
	if len(collections) == 0 && instrument != nil {
		return instrument
	}
	if len(collections) != 1 {
		return fmt.Errorf("a %s archive must hold one SigMF recording or one collection, and this has %d %q: %s",
			kind, len(collections), collections[:min(len(collections), 8)], unpackers[kind])
	}
	if kind == "xz" && len(recordings) > maxXZStreams {
		return fmt.Errorf("a collection of over %d recordings cannot be streamed from xz: unpack it first", maxXZStreams)
	}
	defer r.locateFramingFiles(func(string) string { return "" })
	return r.openSigmf(func(name string) (member, error) {
		found, ok := members[name]
		if !ok {
			return found, fmt.Errorf("%s is not in the archive: %w", name, fs.ErrNotExist)
		}
		return found, nil
	}, collections[0], hints)
}

func memberName(name string) (string, bool) {
	name = path.Clean(strings.ReplaceAll(name, `\`, "/"))
	return name, !strings.HasPrefix(path.Base(name), "._") // macOS adds these beside each file
}

func listZip(content *io.SectionReader, _ string) (map[string]member, error) {
	archive, err := zip.NewReader(content, content.Size())
	if err != nil {
		return nil, err
	}
	members, total := map[string]member{}, 0.0
	for _, file := range archive.File {
		if total += float64(file.UncompressedSize64); total > freeExpansion+maxExpansion*float64(content.Size()) {
			return nil, errBomb
		}
		if name, ok := memberName(file.Name); ok && file.Mode().IsRegular() {
			members[name] = member{int64(file.UncompressedSize64), func() (io.Reader, error) { return file.Open() }}
		}
	}
	return members, nil
}

// expanding decompresses, and counts what has come out.
type expanding struct {
	io.Reader
	packed *io.SectionReader
	count  int64
}

func expand(content *io.SectionReader, kind string) (e *expanding, err error) {
	e = &expanding{packed: io.NewSectionReader(content, 0, content.Size())}
	if kind == "gzip" {
		e.Reader, err = gzip.NewReader(e.packed)
	} else {
		e.Reader, err = xz.ReaderConfig{DictCap: xzDictionary}.NewReader(bufio.NewReader(e.packed))
	}
	return e, err
}

func (e *expanding) Read(p []byte) (int, error) {
	n, err := e.Reader.Read(p)
	e.count += int64(n)
	if used, _ := e.packed.Seek(0, io.SeekCurrent); e.count > freeExpansion+maxExpansion*used {
		return 0, errBomb
	}
	return n, err
}

// listTar takes one pass, which for a compressed archive also proves it whole before any result is published.
func listTar(content *io.SectionReader, kind string) (map[string]member, error) {
	var stream io.Reader = content
	position := func() int64 { at, _ := content.Seek(0, io.SeekCurrent); return at }
	if kind != "tar" {
		expanded, err := expand(content, kind)
		if err != nil {
			return nil, err
		}
		stream, position = expanded, func() int64 { return expanded.count }
	}
	members, archive, kept := map[string]member{}, tar.NewReader(stream), 0
	for range maxMembers {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			_, err = io.Copy(io.Discard, stream) // the checksum comes last
			return members, err
		} else if err != nil {
			return nil, fmt.Errorf("it is cut short, damaged or no tar file: %w", err)
		}
		name, ok := memberName(header.Name)
		if !ok || header.Typeflag != tar.TypeReg {
			continue
		} else if header.PAXRecords["GNU.sparse.major"] != "" || header.PAXRecords["GNU.sparse.map"] != "" {
			return nil, fmt.Errorf("%s is a sparse member: unpack the archive first", name)
		}
		members[name] = tarMember(content, kind, position(), header.Size)
		if strings.HasSuffix(name, metaSuffix) || strings.HasSuffix(name, collectionSuffix) {
			text, err := sigmf.ReadMeta(archive)
			if kept += len(text); err != nil {
				return nil, fmt.Errorf("%s: %w", name, err)
			} else if kept > refusal.MaxTextBytes {
				return nil, fmt.Errorf("its metadata are past the limit of %d MiB", refusal.MaxTextBytes>>20)
			}
			members[name] = member{header.Size, func() (io.Reader, error) { return bytes.NewReader(text), nil }}
		}
	}
	return nil, fmt.Errorf("it has over %d members", maxMembers)
}

func tarMember(content *io.SectionReader, kind string, start, size int64) member {
	return member{size, func() (io.Reader, error) {
		if kind == "tar" {
			return io.NewSectionReader(content, start, size), nil
		}
		expanded, err := expand(content, kind)
		if err == nil {
			_, err = io.CopyN(io.Discard, expanded, start)
		}
		return io.LimitReader(expanded, size), err
	}}
}
