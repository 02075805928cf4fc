"""The package's exceptions, which mirror the binary's exit codes."""


class Error(Exception):
    """The work failed. The message names the cause."""

    exit_code = 1


class UsageError(Error, ValueError):
    """A flag, a config or an input was refused."""

    exit_code = 2
