// Text reaches the page only through these, and so never as markup.

/**
 * Returns the element that the page's own markup is known to hold.
 * @param {ParentNode} root
 * @param {string} selector
 */
export function find(root, selector) {
  return /** @type {HTMLElement} */ (root.querySelector(selector));
}

/** @param {string} id of a template */
export function instantiate(id) {
  const template = /** @type {HTMLTemplateElement} */ (document.getElementById(id));
  return /** @type {HTMLElement} */ (template.content.firstElementChild?.cloneNode(true));
}

/**
 * @param {string} tag
 * @param {Record<string, string>} attributes
 * @param {(Node | string)[]} children
 */
export function html(tag, attributes, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {(Node | string)[]} children
 */
export function svg(tag, attributes, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/**
 * @param {Element} element
 * @param {Record<string, string | number>} attributes
 * @param {(Node | string)[]} children
 */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/**
 * Sets an element's text, and spares the browser a layout when it is the same.
 * @param {Element} element
 * @param {string} text
 */
export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * Shows an element with this text, or hides it when there is none.
 * @param {HTMLElement} element
 * @param {string} text
 */
export function announce(element, text) {
  write(element, text);
  element.toggleAttribute("hidden", text === "");
}

/**
 * @param {HTMLElement} element
 * @param {string} name of a data attribute
 * @param {string | boolean} value
 */
export function mark(element, name, value) {
  if (element.dataset[name] !== String(value)) element.dataset[name] = String(value);
}

/** @type {WeakMap<Element, string>} */
const shown = new WeakMap();

/**
 * Replaces an element's children when what they show has changed, so that a click or a selection
 * is not lost between updates.
 * @param {Element} element
 * @param {unknown} content
 * @param {() => (Node | string)[]} children
 */
export function render(element, content, children) {
  const key = JSON.stringify(content);
  if (shown.get(element) !== key) element.replaceChildren(...children());
  shown.set(element, key);
}
