package natsserver

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"

	"github.com/sdr-jadce/sdr-jadce/internal/base/refusal"
)

const lockName = "sdr-jadce.lock"

// takeStore makes the folder of the streams this server's alone, since two servers would overwrite each other's
// results in it. The system frees the lock when its owner ends, even by a kill. Without a folder, a temporary one serves.
func takeStore(folder string) (taken string, release func() error, err error) {
	if folder == "" {
		folder, err = os.MkdirTemp("", "sdr-jadce-")
		return folder, func() error { return os.RemoveAll(folder) }, err
	}
	if err := os.MkdirAll(folder, 0o750); err != nil {
		return "", nil, fmt.Errorf("nats-store: %w", err)
	}
	lock := flock.New(filepath.Join(folder, lockName))
	isOurs, err := lock.TryLock()
	if err != nil {
		return "", nil, fmt.Errorf("nats-store %s: cannot lock the store: %w", folder, err)
	}
	if !isOurs {
		return "", nil, refusal.Errorf("nats-store %s: another run is using this store; "+
			"give each run its own, or publish on the first one's server with --nats URL", folder)
	}
	return folder, lock.Unlock, nil
}
