// Make and find elements. Names go in as text nodes, never as markup.

/** @typedef {Node | string | number | false | null | undefined} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {...Child} children Those that are false, 0 or empty are left out.
 */
export function html(tag, properties = {}, ...children) {
  const node = document.createElement(tag);
  Object.assign(node, properties);
  for (const child of children) {
    if (child) node.append(typeof child === "number" ? String(child) : child);
  }
  return node;
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {...(Node | string)} children
 */
export function svg(tag, attributes = {}, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  node.append(...children);
  return node;
}

/**
 * Return an element that must exist.
 * @param {string} selector
 * @param {ParentNode} within
 */
export function find(selector, within = document) {
  return /** @type {HTMLElement} */ (within.querySelector(selector));
}

/**
 * Do as `find`, for an input, a button or a menu.
 * @param {string} selector
 * @param {ParentNode} within
 */
export function findField(selector, within = document) {
  return /** @type {HTMLInputElement} */ (find(selector, within));
}

/** @param {string} text */
export function say(text) {
  find("#status").textContent = text;
}

/** Return the part of the window in which cards can be seen. */
export function cardArea() {
  const main = find("main").getBoundingClientRect();
  // In a narrow window, the tools lie over the bottom.
  const isCovered = getComputedStyle(find(".tools")).position === "fixed";
  const end = isCovered ? find(".tools").getBoundingClientRect().top : innerHeight;
  return { top: Math.max(main.top, 0), bottom: Math.min(main.bottom, end) };
}

/** @param {Element} node */
export function isOnScreen(node) {
  const { top, bottom } = cardArea();
  const box = node.getBoundingClientRect();
  return box.height > 0 && box.top >= top - 1 && box.bottom <= bottom + 1;
}

/**
 * Make a change, and scroll so that an element stays under the pointer.
 * @param {Element} node
 * @param {() => void} change
 */
export function keepingInPlace(node, change) {
  const { top } = node.getBoundingClientRect();
  change();
  for (const scroller of [find("main"), window]) {
    scroller.scrollBy(0, node.getBoundingClientRect().top - top);
  }
}
