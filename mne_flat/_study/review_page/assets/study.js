// Read the data of the page, and link its recordings, cards and findings.

import { find } from "./dom.js";

/** @import { CardData, Finding, Recording, RecordingData, StudyData } from "./types.js" */

/** @type {StudyData} */
export const study = JSON.parse(find("#data").textContent ?? "");
export const recordings = study.recordings.map(linkRecording);
export const allCards = recordings.flatMap((recording) => recording.cards);

/** @param {Finding} card */
export function findingsOn(card) {
  return card.members.length ? card.members : [card];
}

/** @param {Finding} finding */
export function cardOf(finding) {
  return finding.parent ?? finding;
}

/** @param {RecordingData} data */
function linkRecording(data) {
  /** @type {Recording} */
  const recording = { ...data, cards: [], findings: new Map(), decisions: [], saved: [] };
  recording.cards = data.cards.map((card) => linkFinding(card, recording, null));
  // A card without rows has no id, and takes no decision.
  for (const finding of recording.cards.flatMap(findingsOn)) {
    recording.findings.set(finding.id, finding);
  }
  for (const card of recording.cards) {
    card.additions = card.markable.map((channel) => additionOf(channel, card));
  }
  return recording;
}

/**
 * @param {CardData} data
 * @param {Recording} recording
 * @param {Finding | null} parent
 * @returns {Finding}
 */
function linkFinding(data, recording, parent) {
  const undecided = { choice: null, rival: null, currentNote: data.note, isUnsaved: false };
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
  // Two cautions may name the same channel.
  const addition = caution.recording.findings.get(id) ?? {
    ...caution,
    ...unlisted,
    id,
    kind: "channel",
    channels: [name],
    lostChannels,
    parent: caution,
    isAddition: true,
  };
  caution.recording.findings.set(id, addition);
  return addition;
}
