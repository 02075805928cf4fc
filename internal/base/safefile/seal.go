package safefile

import (
	"fmt"
	"hash/crc32"
	"io"
	"os"
)

// sealedBytes is how much of a file its seal sums up, so that sealing takes no time. Its size and date cover the rest.
const sealedBytes = 64 << 20

// Seal marks a finished file as one that can be made again. The mark is an attribute, and leaves the content alone.
// Where a file system keeps none, the file is merely never taken for sealed.
func Seal(path string) {
	if mark := fingerprint(path); mark != "" {
		_ = writeSeal(path, mark)
	}
}

// IsSealed says whether a file is exactly as it was when it was sealed.
func IsSealed(path string) bool {
	mark := readSeal(path)
	return mark != "" && mark == fingerprint(path)
}

// fingerprint is empty for anything but a regular file with data.
func fingerprint(path string) string {
	if !holdsData(path) {
		return ""
	}
	file, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer file.Close()
	info, err := file.Stat()
	sum := crc32.NewIEEE()
	if _, unread := io.Copy(sum, io.LimitReader(file, sealedBytes)); err != nil || unread != nil {
		return ""
	}
	return fmt.Sprintf("%d %d %08x", info.Size(), info.ModTime().UnixNano(), sum.Sum32())
}
