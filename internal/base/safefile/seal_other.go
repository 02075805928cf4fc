//go:build !linux && !darwin

package safefile

import (
	"errors"
	"os"
	"time"
)

// sealStream names an alternate data stream of NTFS. Writing one changes the file's date, which is put back.
const sealStream = ":sdr-jadce.seal"

func writeSeal(path, mark string) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	return errors.Join(os.WriteFile(path+sealStream, []byte(mark), 0o666), os.Chtimes(path, time.Time{}, info.ModTime()))
}

func readSeal(path string) string {
	mark, _ := os.ReadFile(path + sealStream)
	return string(mark)
}
