"""The package's version. The release script writes the release's own into each wheel."""

VERSION = "0.0.0.dev0"
