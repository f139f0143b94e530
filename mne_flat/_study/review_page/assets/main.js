// Start the page. rendering.py joins this module and all that it imports into one script.

import {
  discardDecisions,
  onCardClick,
  onCardInput,
  onSensorClick,
  placeOf,
  save,
  takeInOtherTabs,
} from "./actions.js";
import { carryOver, loadDecisions } from "./decisions.js";
import { find, findField } from "./dom.js";
import { onKey } from "./keys.js";
import { buildList } from "./list.js";
import { isOpen } from "./marks.js";
import { recordings, study } from "./study.js";
import { announceLost, announceRestored } from "./summary.js";
import {
  applyFilter,
  current,
  followScrolling,
  goToNextUnchecked,
  openRecording,
  setCurrentCard,
  setFilter,
  showSensors,
} from "./view.js";

function listen() {
  for (const field of ["#search", "#kind", "#checked"]) find(field).oninput = applyFilter;
  find("#next").onclick = goToNextUnchecked;
  find("#save").onclick = save;
  find("#discard").onclick = discardDecisions;
  find("#show-sensors").onclick = () => showSensors(true);
  find("#sensor-table").addEventListener("click", onSensorClick);
  find("#recording").addEventListener("click", onCardClick);
  find("#recording").addEventListener("input", onCardInput);
  find("#recording").addEventListener("focusin", (event) =>
    setCurrentCard(placeOf(event).card ?? current.card),
  );
  document.addEventListener("keydown", onKey);
  document.addEventListener("scroll", followScrolling, { capture: true });
  for (const type of ["storage", "focus"]) addEventListener(type, takeInOtherTabs);
}

function start() {
  loadDecisions();
  announceLost(
    recordings.flatMap((recording) => carryOver(recording).map((lost) => ({ recording, ...lost }))),
  );
  announceRestored();
  buildList(openRecording);
  listen();
  findField("#save").disabled = findField("#next").disabled = !study.canDecide;
  // Firefox fills the fields again after a reload.
  setFilter("");
  const firstOpen = recordings.find((recording) => recording.cards.some(isOpen));
  openRecording(recordings[Number(location.hash.slice(1)) - 1] ?? firstOpen ?? recordings[0]);
  current.mayScroll = true;
}

history.scrollRestoration = "manual";
// If a file asks for localStorage before its first frame, Chromium may give it an empty one.
addEventListener("load", () => requestAnimationFrame(() => setTimeout(start)));
