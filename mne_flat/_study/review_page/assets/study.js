// Read the data of the page, and link its recordings, cards and findings.

import { find } from "./dom.js";

/** @import { CardData, Finding, Recording, RecordingData, StudyData } from "./types.js" */

/** @type {CardData} */
const EMPTY_CARD = {
  id: "",
  formerId: "",
  kind: "",
  cautionKind: "",
  canKeep: false,
  title: "",
  sentence: "",
  channels: [],
  examples: [],
  remarks: [],
  finding: null,
  checked: false,
  note: "",
  opinions: [],
  rows: [],
  marked: [],
  rowsMarked: [],
  rowsChecked: [],
  times: [],
  reconstructed: [],
  lostChannels: [],
  replacements: [],
  gauge: null,
  members: [],
  markable: [],
};

/** @type {StudyData} */
export const study = JSON.parse(find("#data").textContent ?? "");
export const recordings = study.recordings.map(linkRecording);
export const allCards = recordings.flatMap((recording) => recording.cards);

/** @param {Finding} card */
export function findingsOn(card) {
  return card.members.length ? card.members : [card];
}

/**
 * Return the card that shows a finding. For an addition, it is the one on which it was made.
 * @param {Finding} finding
 */
export function cardOf(finding) {
  return (finding.by && finding.recording.findings.get(finding.by)) || finding.parent || finding;
}

/** @param {RecordingData} data */
function linkRecording(data) {
  /** @type {Recording} */
  const recording = { ...data, cards: [], findings: new Map(), decisions: [], saved: [] };
  recording.cards = data.cards.map((card) => linkFinding(card, recording, null));
  // A card that takes no decision has no id.
  for (const finding of recording.cards.flatMap(findingsOn)) {
    recording.findings.set(finding.id, finding);
  }
  for (const card of recording.cards) {
    card.additions = card.markable.map((channel) => additionOf(channel, card));
  }
  return recording;
}

/**
 * @param {Partial<CardData>} given
 * @param {Recording} recording
 * @param {Finding | null} parent
 * @returns {Finding}
 */
function linkFinding(given, recording, parent) {
  const data = { ...EMPTY_CARD, ...given };
  const undecided = {
    choice: null,
    rival: null,
    by: undefined,
    currentNote: data.note,
    isUnsaved: false,
  };
  /** @type {Finding} */
  const finding = {
    ...data,
    ...undecided,
    recording,
    parent,
    members: [],
    additions: [],
    isAddition: false,
  };
  finding.members = data.members.map((member) => linkFinding(member, recording, finding));
  return finding;
}

/**
 * Return a bad channel that the table lacks. It counts as marked once it is accepted.
 * @param {CardData["markable"][number]} channel
 * @param {Finding} caution
 */
function additionOf({ name, lostChannels }, caution) {
  const id = `add ${name}`;
  const unlisted = {
    rows: [],
    marked: [false],
    checked: false,
    note: "",
    currentNote: "",
    additions: [],
  };
  // Two cards may name the same channel.
  const addition = caution.recording.findings.get(id) ?? {
    ...caution,
    ...unlisted,
    id,
    formerId: "",
    kind: "channel",
    channels: [name],
    lostChannels,
    parent: caution,
    isAddition: true,
  };
  caution.recording.findings.set(id, addition);
  return addition;
}
