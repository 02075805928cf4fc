package protocol

import (
	"os"
	"strings"
	"testing"

	kit "github.com/sdr-jadce/sdr-jadce/internal/lab/testkit"
)

func TestTheManualHasEveryFeedAndParameter(t *testing.T) {
	page := string(kit.Must(os.ReadFile("../../../docs/how-to/feeds.md")))
	for scheme, kind := range kinds {
		if !strings.Contains(page, "`"+scheme+"://") {
			t.Errorf("feeds.md lacks %s://", scheme)
		}
		for _, name := range kind.parameters() {
			if !strings.Contains(page, "?"+name+"=") {
				t.Errorf("feeds.md lacks ?%s= of %s://", name, scheme)
			}
		}
	}
}
