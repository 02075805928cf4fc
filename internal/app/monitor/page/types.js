// What the receiver sends. The Go types of the same names say what each field means.

/**
 * @typedef {object} State
 * @property {string} cell
 * @property {string} run
 * @property {number} devices
 * @property {boolean} hasTruth
 * @property {string} sync
 * @property {number} idleMs
 * @property {Record<string, number>} frames
 * @property {Record<string, number>} dropReasons
 * @property {number} undelivered
 * @property {Record<string, number> | null} feed
 * @property {LinkState} nats
 * @property {{sent: number, misses: number, ghosts: number}} score
 * @property {Interference | null} interference
 * @property {[number, number]} latencyMs
 * @property {Latest | null} latest
 * @property {Chosen | null} chosen
 * @property {HistoryEntry[] | null} history
 */

/**
 * @typedef {object} Latest
 * @property {number} frame
 * @property {number} active
 * @property {number} noiseDb
 * @property {boolean} crowded
 * @property {number} misfit
 * @property {{id: number, name: string, snrDb: number, ghost: boolean}[]} devices
 * @property {number[] | null} missed
 * @property {Antenna[]} antennas
 * @property {string} noSymbols
 */

/**
 * @typedef {object} Chosen
 * @property {number} id
 * @property {string} name
 * @property {number} frame
 * @property {Complex[]} gains
 * @property {{delaySamples: number, powerDb: number}[] | null} paths
 * @property {number | null} sinrDb
 * @property {Complex[]} symbols
 */

/**
 * @typedef {object} DeviceRow
 * @property {number} id
 * @property {string} [name]
 * @property {number} detections
 * @property {number} activity
 * @property {number} [snrDb]
 * @property {number} [sinrDb]
 * @property {number} [delay]
 * @property {number} [cfoHz]
 * @property {number} [lastFrame]
 * @property {number} [ageMs]
 */

/** @typedef {[number, number]} Complex */
/** @typedef {{levelDb: number, noiseDb: number, fault: string}} Antenna */
/** @typedef {{frames: number, hit: number, peakDb: number}} Interference */
/** @typedef {{state: string, url: string, messages: number, reconnects: number}} LinkState */
/** @typedef {{frame: number, frames: number, ok: boolean, ms: number, marks?: number[]}} HistoryEntry */

export {};
