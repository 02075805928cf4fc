package safefile

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/gofrs/flock"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
)

// Claim makes a name one command's alone until release, and refuses one that another command has. The lock is a hidden
// file beside it, since the file itself may be moved or replaced. The system frees it when its owner ends, even by a kill.
func Claim(path string) (release func(), err error) {
	var held []*flock.Flock
	release = func() {
		for _, lock := range held {
			_ = os.Remove(lock.Path()) // first, so that nobody locks a file that is about to go
			_ = lock.Unlock()
		}
		held = nil
	}
	if info, err := os.Stat(path); path == "" || isStream(path) || err == nil && !info.Mode().IsRegular() {
		return release, nil
	}
	for _, name := range slices.Compact([]string{path, followLinks(path)}) {
		lock := flock.New(filepath.Join(filepath.Dir(name), fmt.Sprintf(".%.200s.lock", filepath.Base(name))), flock.SetPermissions(0o666))
		isOurs, err := lockNamed(lock)
		if err != nil {
			continue // a folder that is read-only or has no locks may still take the file
		}
		if !isOurs {
			release()
			return nil, refusal.Errorf("%s: another command is writing it; give each its own file", path)
		}
		held = append(held, lock)
	}
	return release, nil
}

// lockNamed tries again if the last owner has removed the file between its opening and its locking.
func lockNamed(lock *flock.Flock) (isOurs bool, err error) {
	for {
		if isOurs, err = lock.TryLock(); !isOurs {
			return false, err
		}
		locked, unknown := lock.Stat()
		if named, err := os.Stat(lock.Path()); unknown != nil || err == nil && os.SameFile(locked, named) {
			return true, nil
		}
		_ = lock.Unlock()
	}
}
