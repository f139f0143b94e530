// Moving about, deciding, and the keys.

let current = null;
let currentCard = null;
// A page in a frame must not scroll the one around it when it opens.
let mayScroll = window.top === window;

const visibleCards = () => current?.cards.filter(cardPasses) ?? [];
const say = (text) => (byId("status").textContent = text);

// Return the top and the bottom of the part of the window in which cards can be seen.
function cardArea() {
  const [main, tools] = ["main", ".tools"].map((name) => document.querySelector(name).getBoundingClientRect());
  // In a narrow window the tools lie over the bottom.
  const isCovered = getComputedStyle(document.querySelector(".tools")).position === "fixed";
  return [Math.max(main.top, 0), Math.min(main.bottom, isCovered ? tools.top : innerHeight)];
}

function isOnScreen(node) {
  const [[top, bottom], box] = [cardArea(), node.getBoundingClientRect()];
  return box.height > 0 && box.top >= top - 1 && box.bottom <= bottom + 1;
}

// Tell whether a card's name and buttons can be seen, with half of the card or of the window.
function isInView(card) {
  const [[top, bottom], box] = [cardArea(), card.node.getBoundingClientRect()];
  const seen = Math.min(box.bottom, bottom) - Math.max(box.top, top);
  return isOnScreen(card.node.querySelector(".bar")) && 2 * seen >= Math.min(box.height, bottom - top);
}

function followScrolling() {
  if (!(currentCard && isInView(currentCard))) setCurrentCard(visibleCards().find(isInView) ?? currentCard);
}

// Act on the card in view. If there is none, bring one into view, and do no more.
function withCardInView(action) {
  // A click can outline a card of which little is seen, and the key is then meant for that one.
  if (!(currentCard && isOnScreen(currentCard.node.querySelector(".bar")))) followScrolling();
  if (currentCard && isInView(currentCard)) return action(currentCard);
  say("No card was in view, so nothing was decided.");
  if (currentCard && !byId("recording").hidden) focusCard(currentCard);
}

function setCurrentCard(card) {
  currentCard?.node.classList.remove("current");
  currentCard = card;
  card?.node.classList.add("current");
}

function scrollToCard(card) {
  setCurrentCard(card);
  if (!mayScroll) return;
  // The first card leaves the name of its recording in view, where there is room for both.
  if (!card || card === visibleCards()[0]) byId("recording").scrollIntoView({ block: "start" });
  if (card && (card !== visibleCards()[0] || !isInView(card))) card.node.scrollIntoView({ block: "start" });
}

function focusCard(card) {
  (card?.node ?? byId("recording").querySelector("h2")).focus({ preventScroll: true });
  scrollToCard(card);
}

function showRecording(recording) {
  if (recording !== current || !recording) {
    setCurrentCard(null);
    current?.button.removeAttribute("aria-current");
    current = recording;
    recording?.button.setAttribute("aria-current", true);
    byId("recording").replaceChildren(...(recording ? buildRecording(recording) : [html("h2", { tabIndex: -1 }, "No recording matches")]));
    rememberPlace(recording);
  }
  showSensors(false);
  refresh(recording ? [recording] : []);
}

function buildRecording({ label, path, cards, outcome }) {
  const heading = [html("h2", { tabIndex: -1 }, label), html("p", { className: "path" }, path), html("p", { id: "recording-cost" })];
  const instead = html("p", {}, study.canDecide ? "Nothing is marked." : outcome);
  return [html("div", {}, ...heading), ...(cards.length ? cards.map(buildCard) : [instead])];
}

const firstToCheck = () => visibleCards().find(isOpen) ?? visibleCards()[0];

function openRecording(recording, card) {
  showRecording(recording);
  if (mayScroll) recording?.button.scrollIntoView({ block: "nearest" });
  focusCard(card ?? firstToCheck());
}

function rememberPlace(recording) {
  try {
    history.replaceState(null, "", `#${recordings.indexOf(recording) + 1}`);
  } catch {
    // WebKit allows 100 of these in 10 s. Only the place after a reload depends on it.
  }
}

function showSensors(isShown) {
  byId("sensors").hidden = !isShown;
  byId("recording").hidden = isShown;
  if (!isShown) return;
  refreshSensors();
  byId("sensors").querySelector("h2").focus();
}

// Bring all that is shown up to date with the decisions on some recordings.
function refresh(changed, redrawsPlots = true) {
  changed.forEach(refreshEntry);
  refreshList();
  const rejected = redrawsPlots && changed.includes(current) && rejectedTimes(current);
  for (const card of current?.cards ?? []) {
    card.node.hidden = !cardPasses(card);
    refreshCard(card);
    if (rejected) drawExamples(card, rejected);
  }
  if (!byId("sensors").hidden) refreshSensors();
  refreshSummary();
}

function refreshSummary() {
  const toCheck = allCards.filter(needsCheck);
  const nUnsaved = toCheck.filter(isUnsaved).length;
  if (study.canDecide) {
    byId("progress").textContent = `${toCheck.filter(isChecked).length} of ${counted(toCheck.length, "finding")} checked.`;
    byId("study-cost").textContent = describeCost(recordings);
    if (current?.nTimes) byId("recording-cost").textContent = describeCost([current]);
  }
  byId("unsaved").textContent = nUnsaved ? `${counted(nUnsaved, "decision")} not in a saved table` : "";
  say("");
  const forgets = "This browser does not keep your decisions. Save the table before you reload or close the page.";
  byId("notices").replaceChildren(...[...study.notices, ...(canStore ? [] : [forgets])].map((text) => html("p", {}, text)));
}

function takeInOtherTabs() {
  const changed = loadDecisions();
  if (changed.length) refresh(changed);
}

function applyFilter() {
  filter = readFilter();
  refreshList();
  showRecording(listed.has(current) ? current : ([...listed][0] ?? null));
  setCurrentCard(firstToCheck());
}

function setFilter(search, exact = {}) {
  byId("search").value = search;
  byId("kind").value = byId("checked").value = "";
  filter = { ...readFilter(), ...exact };
  refreshList();
}

function listSensor(name, affected) {
  setFilter(name, { recordings: affected });
  allCards.forEach((card) => (card.shownMember = null));
  openRecording([...listed][0]);
}

// Take pairs of a finding and its choice or note.
function decide(changes) {
  refresh([...loadDecisions(), ...addStep(changes)], "choice" in changes[0][1]);
}

function choose(cards, choice) {
  const chosen = cards.filter((card) => needsCheck(card) && (choice === "accept" || card.finding));
  if (!chosen.length) return;
  if (chosen.length === 1) setCurrentCard(chosen[0]);
  decide(chosen.flatMap((card) => changesFor(card, choice)));
  goToNextUnchecked();
}

// Whoever marks a channel that a caution names has read it.
function toggleAddition(addition, caution) {
  decide([[addition, { choice: isMarked(addition) ? null : "accept" }], ...changesFor(caution, "accept")]);
}

// Take back the last key or click, however many cards it decided, and return to its place.
function undo() {
  takeInOtherTabs();
  const findings = removeLastStep();
  if (!findings.length) return say("There is nothing to undo.");
  const { card } = findings[0];
  refresh([...new Set(findings.map((finding) => finding.recording))]);
  if (!(listed.has(card.recording) && cardPasses(card))) setFilter("");
  openRecording(card.recording, card);
}

// Go on from the current card through the recordings in the list, and round to the start.
function goToNextUnchecked() {
  const here = allCards.indexOf(currentCard);
  const isNext = (card) => isOpen(card) && cardPasses(card) && listed.has(card.recording);
  const next = [...allCards.slice(here + 1), ...allCards.slice(0, here + 1)].find(isNext);
  if (!next) say("Nothing in the list is unchecked.");
  else if (next.recording === current && !byId("recording").hidden) focusCard(next);
  else openRecording(next.recording, next);
}

function stepCard(step) {
  const card = visibleCards()[visibleCards().indexOf(currentCard) + step];
  if (card) focusCard(card);
}

function stepRecording(step) {
  const beyond = [...listed].filter((x) => step * (recordings.indexOf(x) - recordings.indexOf(current)) > 0);
  if (beyond.length) openRecording(beyond.at(step > 0 ? 0 : -1));
}

function save() {
  if (!study.canDecide) return;
  takeInOtherTabs();
  downloadTable();
  recordings.filter((recording) => recording.storedText).forEach(noteAsSaved);
  refreshSummary();
  say(`Saved among your downloads as ${study.table.name}, or with a number if that exists`);
}

// They may be from another page of the same rows, whose table was never put to use.
function announceRestored() {
  const isDecided = (finding) => finding.choice || finding.currentNote !== finding.note;
  const nRestored = allCards.filter((card) => findingsOn(card).some(isDecided)).length;
  byId("restored").hidden = !nRestored;
  byId("n-restored").textContent = counted(nRestored, "earlier decision");
}

function discardDecisions() {
  if (!confirm("Discard all decisions and notes that this browser keeps for this page?")) return;
  recordings.forEach((recording) => storeDecisions(recording, [], []));
  location.reload();
}

const KEYS = {
  a: () => withCardInView((card) => choose([card], "accept")),
  o: () => withCardInView((card) => choose([card], "overrule")),
  A: () => withCardInView((card) => choose(card.recording.cards.filter(isForAll), "accept")),
  m: () => withCardInView((card) => choose(alikeCards(card), "accept")),
  e: () => withCardInView((card) => card.node.querySelector("[name=note]")?.focus()),
  u: undo,
  n: goToNextUnchecked,
  j: () => stepCard(1),
  k: () => stepCard(-1),
  J: () => stepRecording(1),
  K: () => stepRecording(-1),
  s: save,
  "/": () => byId("search").focus(),
};

// Name a key whatever Caps Lock does, and on a layout without Latin letters by its place.
function keyOf({ key, code, shiftKey }) {
  const isLatin = /^[\x20-\x7e]$/.test(key);
  if (key === "/" || (code === "Slash" && key === ".")) return "/";
  const letter = isLatin ? key : (/^Key([A-Z])$/.exec(code)?.[1] ?? "");
  return shiftKey ? letter.toUpperCase() : letter.toLowerCase();
}

function onKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing) return;
  const isTyping = event.target.matches("input:not([type=checkbox])");
  if (event.key === "Escape" || (event.key === "Enter" && isTyping)) {
    event.preventDefault();
    focusCard(currentCard);
  } else if (!isTyping) {
    const key = keyOf(event);
    if (!Object.hasOwn(KEYS, key)) return;
    event.preventDefault();
    takeInOtherTabs();
    // A key that is held must not change cards that nobody has seen.
    if (!(event.repeat && "aoAmu".includes(key))) KEYS[key]();
  }
}

function start() {
  loadDecisions();
  for (const recording of recordings) {
    recording.button = html("button", { type: "button", onclick: () => openRecording(recording) });
    byId("list").append(html("li", {}, recording.button));
    refreshEntry(recording);
  }
  for (const id of ["search", "kind", "checked"]) byId(id).addEventListener("input", applyFilter);
  byId("next").onclick = goToNextUnchecked;
  byId("save").onclick = save;
  byId("discard").onclick = discardDecisions;
  byId("save").disabled = byId("next").disabled = !study.canDecide;
  byId("show-sensors").onclick = () => showSensors(true);
  byId("recording").addEventListener("focusin", ({ target }) =>
    setCurrentCard(current?.cards.find((card) => card.node.contains(target)) ?? currentCard),
  );
  document.addEventListener("keydown", onKey);
  document.addEventListener("scroll", followScrolling, { capture: true });
  for (const type of ["storage", "focus"]) addEventListener(type, takeInOtherTabs);
  announceRestored();
  // Firefox fills the fields again after a reload.
  setFilter("");
  const firstOpen = recordings.find((recording) => recording.cards.some(isOpen));
  openRecording(recordings[location.hash.slice(1) - 1] ?? firstOpen ?? recordings[0]);
  mayScroll = true;
}

history.scrollRestoration = "manual";
// If a file asks for localStorage before its first frame, Chromium now and then gives it an empty one.
addEventListener("load", () => requestAnimationFrame(() => setTimeout(start)));
