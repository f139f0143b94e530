// The list of recordings, moving about, and the keys.

const byId = (id) => document.getElementById(id);
const recordings = study.recordings;
let shown = recordings;
let current = null;
let currentCard = null;
const undoable = [];
// Opening must not scroll, least of all a page that shows this one in a frame.
let hasStarted = false;

const sum = (items, measure) => items.reduce((total, item) => total + measure(item), 0);
const allCards = () => recordings.flatMap((recording) => recording.cards);
const isOfKind = (card) => !byId("kind").value || card.kind === byId("kind").value;

function describeCost(some) {
  const cost = (recording) => (recording.cost ??= costOf(recording));
  const before = (recording) => (recording.costAsOpened ??= costOf(recording, true));
  const [channels, seconds] = ["channels", "seconds"].map((key) => sum(some, (x) => cost(x)[key]));
  const [channelsBefore, secondsBefore] = ["channels", "seconds"].map((key) => sum(some, (x) => before(x)[key]));
  const length = sum(some, (x) => x.nTimes / x.sfreq);
  const percent = Number(((100 * seconds) / (length || 1)).toPrecision(2));
  const text =
    `The marks cost ${channels} of ${counted(sum(some, (x) => x.nChannels), "channel")} and ` +
    `${formatDuration(seconds)} of ${formatDuration(length)} (${percent}%).`;
  if (channels === channelsBefore && seconds === secondsBefore) return text;
  return `${text} Before your decisions: ${counted(channelsBefore, "channel")} and ${formatDuration(secondsBefore)}.`;
}

function refreshSummary() {
  const toCheck = allCards().filter(needsCheck);
  const nUnsaved = toCheck.filter(isUnsaved).length;
  if (study.canDecide) {
    byId("progress").textContent = `${toCheck.filter(isChecked).length} of ${counted(toCheck.length, "finding")} checked.`;
    byId("study-cost").textContent = describeCost(recordings);
    if (current?.nTimes) byId("recording-cost").textContent = describeCost([current]);
  }
  byId("status").textContent = nUnsaved ? `${counted(nUnsaved, "decision")} not in a saved table` : "";
  const forgets = "This browser does not keep your decisions. Save the table before you reload or close the page.";
  byId("notices").replaceChildren(...[...study.notices, ...(canStore ? [] : [forgets])].map((text) => html("p", {}, text)));
}

function refreshEntry(recording) {
  const nOpen = recording.cards.filter(isOpen).length;
  const progress = nOpen ? `${nOpen} unchecked · ` : recording.cards.some(needsCheck) ? "✓ checked · " : "";
  recording.button.replaceChildren(recording.label, html("small", {}, progress + recording.outcome));
}

function passesFilters(recording) {
  const text = [recording.path, ...recording.cards.flatMap((card) => card.channels)].join("\n").toLowerCase();
  if (!byId("search").value.toLowerCase().split(/\s+/).every((word) => text.includes(word))) return false;
  const [kind, checked] = [byId("kind").value, byId("checked").value];
  const cards = recording.cards.filter(isOfKind);
  if (kind && (kind === "none" ? recording.cards.some((card) => card.kind !== "quietest") : !cards.length)) return false;
  return !checked || (cards.some(needsCheck) && cards.some(isOpen) === (checked === "no"));
}

function refreshList() {
  shown = recordings.filter(passesFilters);
  const visible = new Set(shown);
  recordings.forEach((recording) => (recording.button.parentNode.hidden = !visible.has(recording)));
  byId("count").textContent = `${shown.length} of ${counted(recordings.length, "recording")}, worst first`;
}

function openRecording(recording, card = recording.cards.find(isOpen) ?? recording.cards[0]) {
  if (recording !== current) {
    current?.button.removeAttribute("aria-current");
    current = recording;
    recording.button.setAttribute("aria-current", true);
    byId("recording").replaceChildren(
      html(
        "div",
        {},
        html("h2", { tabIndex: -1 }, recording.label),
        html("p", { className: "path" }, recording.path),
        html("p", { id: "recording-cost" }),
      ),
      ...recording.cards.map((own) => buildCard(own, recording)),
      recording.cards.length ? "" : html("p", {}, study.canDecide ? "Nothing is marked." : recording.outcome),
    );
    document.querySelector("main").scrollTop = 0;
    rememberPlace(recording);
  }
  showSensors(false);
  refreshSummary();
  if (hasStarted) recording.button.scrollIntoView({ block: "nearest" });
  focusCard(card);
}

function rememberPlace(recording) {
  try {
    history.replaceState(null, "", `#${recordings.indexOf(recording) + 1}`);
  } catch {
    // WebKit allows 100 of these in 10 s. Only the place after a reload depends on it.
  }
}

function focusCard(card) {
  const node = card?.node ?? byId("recording").querySelector("h2");
  node.focus({ preventScroll: true });
  if (hasStarted) node.scrollIntoView({ block: "nearest" });
  setCurrentCard(card);
}

function setCurrentCard(card) {
  currentCard?.node.classList.remove("current");
  currentCard = card;
  card?.node.classList.add("current");
}

function showSensors(isShown) {
  byId("sensors").hidden = !isShown;
  byId("recording").hidden = isShown;
  if (isShown) byId("sensors").querySelector("h2").focus();
}

// Take pairs of a card and what changes in its decision.
function applyDecisions(changes) {
  changes.forEach(([card, change]) => decide(card, change));
  new Set(changes.map(([card]) => card.recording)).forEach(refreshEntry);
  const bads = badChannels(current);
  current.cards.forEach((own) => refreshCard(own, current, bads));
  if (changes.some(([, change]) => "choice" in change)) current.cards.forEach(drawExamples);
  refreshList();
  refreshSummary();
}

function choose(cards, choice) {
  const chosen = cards.filter((card) => card && needsCheck(card) && (choice === "accept" || card.finding));
  if (!chosen.length || byId("recording").hidden) return;
  if (chosen.includes(cards[0]) && cards.length === 1) setCurrentCard(cards[0]);
  undoable.push({ place: currentCard, before: chosen.map((card) => [card, { choice: card.decision.choice ?? null }]) });
  applyDecisions(chosen.map((card) => [card, { choice }]));
  goToNextUnchecked();
}

// Take back the last key or click, however many cards it decided, and return to its place.
function undo() {
  const { place, before } = undoable.pop() ?? { place: currentCard, before: [[currentCard, { choice: null }]] };
  if (!before[0][0] || !needsCheck(before[0][0])) return;
  const card = place ?? before[0][0];
  openRecording(card.recording, card);
  applyDecisions(before);
}

// Go on from the current finding through the recordings in the list, and round to the start.
function goToNextUnchecked() {
  const listed = new Set([...shown, current]);
  const places = recordings.filter((x) => listed.has(x)).flatMap((x) => x.cards.map((card) => [x, card]));
  const here = places.findIndex(([, card]) => card === currentCard);
  const next = [...places.slice(here + 1), ...places.slice(0, here + 1)].find(
    ([recording, card]) => isOpen(card) && isOfKind(card) && shown.includes(recording),
  );
  if (next) openRecording(...next);
  else byId("status").textContent = "Nothing in the list is unchecked.";
}

function stepCard(step) {
  const card = current.cards[current.cards.indexOf(currentCard) + step];
  if (card) focusCard(card);
}

function stepRecording(step) {
  const beyond = shown.filter((x) => step * (recordings.indexOf(x) - recordings.indexOf(current)) > 0);
  if (beyond.length) openRecording(beyond.at(step > 0 ? 0 : -1));
}

function save() {
  if (!study.canDecide) return;
  // Take in what was decided in another tab.
  if (canStore) recordings.forEach(loadDecisions);
  downloadTable();
  for (const recording of recordings.filter((x) => x.cards.some(isUnsaved))) {
    recording.cards.forEach((card) => (card.decision.isSaved = true));
    storeDecisions(recording);
  }
  byId("status").textContent = `Saved among your downloads as ${study.table.name}, or with a number if that exists`;
}

// They may be from another page of the same rows, whose table was never put to use.
function announceRestored() {
  const nRestored = allCards().filter((card) => isDecided(card.decision)).length;
  byId("restored").hidden = !nRestored;
  byId("n-restored").textContent = counted(nRestored, "earlier decision");
}

function discardDecisions() {
  if (!confirm("Discard all decisions and notes that this browser keeps for this page?")) return;
  allCards().forEach((card) => (card.decision = {}));
  recordings.forEach(storeDecisions);
  location.reload();
}

const KEYS = {
  a: () => choose([currentCard], "accept"),
  o: () => choose([currentCard], "overrule"),
  A: () => choose(current.cards.filter(isOpen), "accept"),
  m: () => choose(currentCard ? alikeCards(currentCard) : [], "accept"),
  u: undo,
  e: () => currentCard?.node.querySelector("input")?.focus(),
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
  if (!event.target.matches("input, select")) {
    const key = keyOf(event);
    if (!Object.hasOwn(KEYS, key)) return;
    event.preventDefault();
    // A key that is held must not decide on cards that nobody has seen.
    if (!(event.repeat && "aoAm".includes(key))) KEYS[key]();
  } else if (event.key === "Enter" && event.target.id === "search" && shown.length) {
    openRecording(shown[0]);
  } else if (event.key === "Escape" || (event.key === "Enter" && event.target.matches("input"))) {
    event.preventDefault();
    focusCard(currentCard);
  }
}

function start() {
  for (const recording of recordings) {
    loadDecisions(recording);
    recording.button = html("button", { type: "button", onclick: () => openRecording(recording) });
    byId("list").append(html("li", {}, recording.button));
    refreshEntry(recording);
  }
  for (const id of ["search", "kind", "checked"]) byId(id).addEventListener("input", refreshList);
  byId("next").onclick = goToNextUnchecked;
  byId("save").onclick = save;
  byId("discard").onclick = discardDecisions;
  announceRestored();
  byId("save").disabled = byId("next").disabled = !study.canDecide;
  byId("show-sensors").onclick = () => showSensors(true);
  byId("recording").addEventListener("focusin", ({ target }) =>
    setCurrentCard(current.cards.find((card) => card.node.contains(target))),
  );
  document.addEventListener("keydown", onKey);
  refreshList();
  const firstOpen = recordings.find((recording) => recording.cards.some(isOpen));
  openRecording(recordings[location.hash.slice(1) - 1] ?? firstOpen ?? recordings[0]);
  hasStarted = true;
}

// If a file asks for localStorage before its first frame, Chromium now and then gives it an empty one.
addEventListener("load", () => requestAnimationFrame(() => setTimeout(start)));
