// The keyboard. A key that cannot act says so.

import { choose, editNote, leaveField, save, takeInOtherTabs, undo } from "./actions.js";
import { find, say } from "./dom.js";
import { alikeCards, isForAll } from "./filter.js";
import { goToNextUnchecked, stepCard, stepRecording, withCardInView } from "./view.js";

/** @type {Record<string, () => void>} */
const KEYS = {
  a: () => withCardInView((card) => choose([card], "accept")),
  o: () => withCardInView((card) => choose([card], "overrule")),
  A: () =>
    withCardInView(({ recording }) =>
      choose(
        recording.cards.filter(isForAll),
        "accept",
        "No card here can be accepted with the rest.",
      ),
    ),
  m: () =>
    withCardInView((card) =>
      choose(alikeCards(card), "accept", "This key needs an unchecked card of one channel."),
    ),
  e: editNote,
  u: undo,
  n: goToNextUnchecked,
  j: () => stepCard(1),
  k: () => stepCard(-1),
  J: () => stepRecording(1),
  K: () => stepRecording(-1),
  s: save,
  "/": () => find("#search").focus(),
};
// If one of these is held, it would decide cards that nobody has seen, or save many tables.
const ACT_ONCE = "aoAmus";

/**
 * Name a key whatever Caps Lock does, and on a layout without Latin letters by its place.
 * @param {KeyboardEvent} event
 */
function keyOf({ key, code, shiftKey }) {
  const isLatin = /^[\x20-\x7e]$/.test(key);
  if (key === "/" || (code === "Slash" && key === ".")) return "/";
  const letter = isLatin ? key : (/^Key([A-Z])$/.exec(code)?.[1] ?? "");
  return shiftKey ? letter.toUpperCase() : letter.toLowerCase();
}

/** @param {KeyboardEvent} event */
export function onKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing) return;
  const target = /** @type {Element} */ (event.target);
  const isTyping = target.matches("input:not([type=checkbox])");
  if (event.key === "Escape" || (event.key === "Enter" && isTyping)) {
    event.preventDefault();
    leaveField();
  } else if (target.matches("select")) {
    // A letter chooses an entry of the menu.
    if (Object.hasOwn(KEYS, keyOf(event))) say("Press Esc to leave the menu.");
  } else if (!isTyping) {
    const key = keyOf(event);
    if (!Object.hasOwn(KEYS, key)) return;
    event.preventDefault();
    takeInOtherTabs();
    if (!(event.repeat && ACT_ONCE.includes(key))) KEYS[key]();
  }
}
