// The records that the page works with. Python writes those whose names end in Data.

/**
 * Samples from `start` up to `stop`.
 * @typedef {{start: number, stop: number}} Interval
 */

/**
 * A segment of a bad channel, which is rejected instead if the channel is kept. `row` is the row
 * of its card to copy, or null if the table has rows for the segment already.
 * @typedef {Interval & {reason: string, row: number | null}} Replacement
 */

/**
 * A piece of one channel. `levels` has a byte for each point, in base 64.
 * @typedef {object} Trace
 * @property {string} name
 * @property {string} unit
 * @property {string} note
 * @property {number} low
 * @property {number} high
 * @property {number[]} rails
 * @property {string} levels
 */

/**
 * One plot of samples.
 * @typedef {object} Example
 * @property {number} first
 * @property {number} last
 * @property {Trace[]} traces
 * @property {Interval[]} annotated The time that was rejected before the scan.
 * @property {string} caption
 * @property {Interval[] | null} shaded If not the times of its card.
 */

/** @typedef {{label: string, limit: number, values: {name: string, value: number}[]}} Gauge */

/**
 * The curves of a spectrum, in dB from `low` to `high`, packed as the levels of a Trace.
 * @typedef {object} Curves
 * @property {number[]} freqs
 * @property {number} low
 * @property {number} high
 * @property {string} lower
 * @property {string} median
 * @property {string} upper
 * @property {{name: string, reason: string, levels: string}[]} standouts
 */

/**
 * @typedef {object} Spectrum
 * @property {string} type
 * @property {string} unit
 * @property {number} nChannels
 * @property {number} seconds
 * @property {string[]} notice
 * @property {boolean} canCompare Whether it has enough channels for one to stand out.
 * @property {Curves | null} curves
 */

/**
 * The class Card of cards/card.py explains these fields.
 * @typedef {object} CardData
 * @property {string} id
 * @property {string} formerId
 * @property {string} kind
 * @property {string} cautionKind
 * @property {boolean} canKeep
 * @property {string} title
 * @property {string} sentence
 * @property {string[]} channels
 * @property {Example[]} examples
 * @property {string[]} remarks
 * @property {string | null} finding
 * @property {boolean} checked
 * @property {string} note
 * @property {string[]} opinions
 * @property {number[]} rows
 * @property {boolean[]} marked
 * @property {boolean[]} rowsMarked
 * @property {boolean[]} rowsChecked
 * @property {(Interval | null)[]} times
 * @property {boolean[]} reconstructed
 * @property {string[]} lostChannels
 * @property {Replacement[]} replacements
 * @property {Gauge | null} gauge
 * @property {Partial<CardData>[]} members
 * @property {{name: string, lostChannels: string[]}[]} markable
 */

/**
 * @typedef {object} ScanData
 * @property {number} sfreq
 * @property {number} nTimes
 * @property {number} nChannels
 * @property {number} pad
 * @property {number} minGap
 * @property {string} date
 * @property {string[]} theirBads Marked by someone else.
 * @property {string[]} sharedBads Marked by us, although no row of this recording says so.
 * @property {string[]} leftGood Marked by a row, but good in the dataset that was written.
 * @property {number} theirSamples The time that the file rejects already.
 * @property {number | null} samplesAfterRepair The time that a repaired copy rejects.
 */

/**
 * @typedef {object} RecordingData
 * @property {string} label
 * @property {string} path
 * @property {string} key Under which the browser keeps its decisions, and those of its copies.
 * @property {string[]} folders A code for each folder of its path, from the innermost on.
 * @property {string[]} formerKeys Those that versions 0.6 and 0.7 may have used.
 * @property {number | null} row Of the table. New rows are copied from it, and go below it.
 * @property {string} outcome
 * @property {Partial<CardData>[]} cards
 * @property {Spectrum[]} spectra
 * @property {ScanData | null} scan
 */

/**
 * @typedef {object} TableData
 * @property {string} name
 * @property {string} above
 * @property {string[]} header
 * @property {Record<string, number>} columns
 * @property {string} decimalMark
 * @property {(string | 0)[][]} rows A cell that repeats the one above it is 0.
 */

/**
 * @typedef {object} StudyData
 * @property {RecordingData[]} recordings
 * @property {TableData} table
 * @property {number} tableTime When the newest reviewed table was saved, or 0.
 * @property {Record<string, number>} scannedIn
 * @property {string[]} notices
 * @property {boolean} canDecide
 */

/**
 * "reopen" undoes a decision that has reached the table, and null one that has not.
 * @typedef {"accept" | "overrule" | "reopen" | null} Choice
 */

/** @typedef {{finding: Finding, choice?: Choice, note?: string, by?: string}} Change */

/**
 * A Change as the browser keeps it. The changes of one key or click share their time `at`.
 * @typedef {object} Decision
 * @property {string} id Of the finding.
 * @property {Choice} [choice]
 * @property {string} [note]
 * @property {number} at
 * @property {number} tableTime Of the page on which it was made.
 * @property {string} tableState What the table of that page said of the finding.
 * @property {string} [by] For an addition, the id of the card on which it was made.
 * @property {boolean} [hasArrived] Whether a page has since been made from a table that had it.
 * @property {boolean} isFirst Whether its card was in view.
 */

/**
 * @typedef {object} FindingState
 * @property {Recording} recording
 * @property {Finding | null} parent The card that shows it, if it has none of its own.
 * @property {Finding[]} members
 * @property {Finding[]} additions The bad channels that the buttons of this card can add.
 * @property {boolean} isAddition
 * @property {Choice} choice
 * @property {string | undefined} by For an addition, the id of the card on which it was made.
 * @property {Choice} rival A choice in this browser that the table contradicts.
 * @property {string} currentNote
 * @property {boolean} isUnsaved
 */

/**
 * Some rows of the table that are decided together. Most cards are one finding, and a card of
 * many channels has one for each member.
 * @typedef {Omit<CardData, "members"> & FindingState} Finding
 */

/**
 * @typedef {object} RecordingState
 * @property {Finding[]} cards
 * @property {Map<string, Finding>} findings By their id.
 * @property {Decision[]} decisions
 * @property {Decision[]} saved The decisions as they were when the table was last saved.
 */

/** @typedef {Omit<RecordingData, "cards"> & RecordingState} Recording */

export {};
