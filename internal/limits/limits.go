// Package limits states the largest sizes that the product accepts. docs/limits.md repeats them for users.
package limits

const (
	// Antennas bounds M.
	Antennas = 4096
	// PilotLength bounds L.
	PilotLength = 1024
	// Devices bounds N.
	Devices = 100_000
	// DictionaryEntries bounds rows x atoms, and any matrix read from a file.
	DictionaryEntries = 1 << 24
	// Delay bounds a device's delay, in symbols.
	Delay = 64
	// OffsetCycles bounds a device's frequency offset, in cycles over its pilot.
	OffsetCycles = 8
	// Period bounds a frame, in samples.
	Period = 1 << 40
	// WindowValues bounds samples x antennas of the stretch of a frame that is held in memory.
	WindowValues = 1 << 25
	// TextBytes bounds metadata, configs and tables.
	TextBytes = 64 << 20
	// Workers bounds the pool.
	Workers = 1024
)
