"""The programs that drive USRPs through UHD: `receive` streams an array to `run`, and `transmit` plays devices."""
