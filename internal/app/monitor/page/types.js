// What the receiver sends. The Go types of the same names say what each field means.

/**
 * @typedef {object} State
 * @property {string} cell
 * @property {string} run
 * @property {number} devices
 * @property {boolean} hasTruth
 * @property {boolean} hasCode
 * @property {string} sync
 * @property {{name: string, reason: string, goodAgeMs: number, patienceMs: number}} condition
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
 * @property {number} pause
 * @property {Trouble[]} troubles
 * @property {Message[]} messages
 * @property {HistoryEntry[] | null} history
 * @property {number} received When it came, by the browser's clock. The page adds this.
 */

/**
 * @typedef {object} Latest
 * @property {number} frame
 * @property {number} active
 * @property {number} noiseDb
 * @property {boolean} crowded
 * @property {number} misfit
 * @property {boolean} doubted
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
 * @property {number} ageMs
 * @property {Complex[] | null} gains
 * @property {{delaySamples: number, powerDb: number}[] | null} paths
 * @property {number | null} sinrDb
 * @property {Complex[] | null} symbols
 * @property {number} freshSymbols
 * @property {Message | null} message
 */

/**
 * @typedef {object} DeviceRow
 * @property {number} id
 * @property {string} [name]
 * @property {number} detections
 * @property {number} activity
 * @property {number} [decoded]
 * @property {number} [snrDb]
 * @property {number} [sinrDb]
 * @property {number} [delay]
 * @property {number} [cfoHz]
 * @property {number} [lastFrame]
 * @property {number} [ageMs]
 */

/** @typedef {[number, number]} Complex */
/** @typedef {{id: number, name: string, frame: number, ageMs: number, hex: string}} Message */
/** @typedef {{antenna: number, word: string, remedy?: string, frames: number, ageMs: number, current: boolean}} Trouble */
/** @typedef {{levelDb: number, noiseDb: number, fault: string}} Antenna */
/** @typedef {{frames: number, hit: number, peakDb: number}} Interference */
/** @typedef {{state: string, url: string, messages: number, reconnects: number}} LinkState */
/** @typedef {{frame: number, frames: number, ok: boolean, ms: number, marks?: number[]}} HistoryEntry */

export {};
