package safefile

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rs/zerolog"
)

// Numbered is the name under which a file is set aside: A.npy becomes A.1.npy.
func Numbered(path string, number int) string {
	suffix := filepath.Ext(path)
	return fmt.Sprintf("%s.%d%s", strings.TrimSuffix(path, suffix), number, suffix)
}

// SetAside moves files that belong together to the first number that is free for all of them, and says so in the log.
// It skips what is absent, empty or not a regular file, and returns the number, or 0 if nothing was moved.
func SetAside(log zerolog.Logger, paths ...string) (number int, err error) {
	isTaken := func(path string) bool {
		_, err := os.Lstat(Numbered(path, number))
		return err == nil
	}
	if !slices.ContainsFunc(paths, holdsData) {
		return 0, nil
	}
	for number = 1; slices.ContainsFunc(paths, isTaken); {
		number++
	}
	for _, path := range paths {
		if !holdsData(path) {
			continue
		}
		if err := os.Rename(path, Numbered(path, number)); err != nil {
			return 0, fmt.Errorf("cannot set the earlier %s aside: %w", path, err)
		}
		log.Warn().Msgf("%s was there already, and is kept as %s", path, Numbered(path, number))
	}
	return number, nil
}

func holdsData(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular() && info.Size() > 0 && !isStream(path)
}

// Keep is Write for what cannot be made again, such as pilots: an earlier file with other contents is set aside.
func Keep(log zerolog.Logger, path string, data []byte) error {
	if info, err := os.Stat(path); err == nil && holdsData(path) && info.Size() == int64(len(data)) {
		if earlier, err := os.ReadFile(path); err == nil && bytes.Equal(earlier, data) {
			return nil
		}
	}
	file, err := Create(path)
	if err != nil {
		return err
	}
	defer file.Discard()
	if _, err := file.Write(data); err != nil {
		return err
	}
	return file.CommitKeeping(log)
}

// CommitKeeping sets an earlier file aside, and then commits.
func (f *File) CommitKeeping(log zerolog.Logger) error {
	if _, err := SetAside(log, f.target); err != nil {
		return err
	}
	return f.Commit()
}
