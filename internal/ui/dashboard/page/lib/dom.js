// Draws a tree of descriptions into the document, changing only what differs,
// so that focus, selection and scrolling survive. A string is always a text
// node: nothing here parses markup.

/**
 * Attributes by name. `onevent` is a listener, `vars` sets CSS variables, `key`
 * identifies a child among its siblings, and `drawn` is called after each draw.
 * @typedef {Record<string, any>} Props
 */
/** @typedef {{tag: string, props: Props, children: (View | string)[]}} View */
/** @typedef {View | string | false | null | undefined} Leaf */
/** @typedef {Leaf | Leaf[] | (Leaf | Leaf[])[]} Child */

const SVG = "http://www.w3.org/2000/svg";

/** @type {WeakMap<Node, View>} */
const drawnAs = new WeakMap();

/**
 * Describes an element. The selector is a tag with classes, as in "p.muted".
 * @param {string} selector
 * @param {Props | null} [props]
 * @param {...Child} children
 * @returns {View}
 */
export function h(selector, props, ...children) {
  const [tag = "div", ...classes] = selector.split(".");
  const names = [...classes, props?.class].filter(Boolean).join(" ");
  return {
    tag,
    props: { ...props, class: names || undefined },
    // An absent child keeps its place, so that its siblings keep theirs.
    children: children.flat(2).map((child) => child || ""),
  };
}

/**
 * Makes the children of parent match the descriptions.
 * @param {Element} parent
 * @param {(View | string)[]} children
 */
export function draw(parent, children) {
  const old = new Map([...parent.childNodes].map((node, i) => [identity(drawnAs.get(node), i), node]));
  const nodes = children.map((child, i) => {
    const id = identity(child, i);
    const node = old.get(id) ?? create(parent, child);
    old.delete(id);
    return node;
  });
  const wanted = new Set(nodes);
  for (const node of [...parent.childNodes]) {
    if (!wanted.has(node)) node.remove();
  }
  let next = parent.firstChild;
  nodes.forEach((node, i) => {
    if (node === next) next = node.nextSibling;
    else parent.insertBefore(node, next);
    update(node, children[i] ?? "");
  });
}

/** @param {View | string | undefined} view @param {number} index */
function identity(view, index) {
  if (typeof view !== "object") return `text@${index}`;
  return view.props.key === undefined ? `${view.tag}@${index}` : `${view.tag}=${view.props.key}`;
}

/** @param {Element} parent @param {View | string} view @returns {ChildNode} */
function create(parent, view) {
  if (typeof view === "string") return document.createTextNode("");
  if (view.tag === "svg" || parent.namespaceURI === SVG) return document.createElementNS(SVG, view.tag);
  return document.createElement(view.tag);
}

/** @param {ChildNode} node @param {View | string} view */
function update(node, view) {
  if (typeof view === "string") {
    if (node.nodeValue !== view) node.nodeValue = view;
    return;
  }
  const before = drawnAs.get(node);
  if (before === view) return;
  drawnAs.set(node, view);
  const element = /** @type {HTMLElement} */ (node);
  for (const name of Object.keys({ ...before?.props, ...view.props })) {
    setProp(element, name, view.props[name], before?.props[name]);
  }
  draw(element, view.children);
  view.props.drawn?.(element, !before);
}

/** @param {HTMLElement} element @param {string} name @param {any} value @param {unknown} before */
function setProp(element, name, value, before) {
  if (name === "key" || name === "drawn") return;
  // An option's value is its text until the attribute is there.
  const isProperty = (name === "value" && element.tagName !== "OPTION") || name === "checked" || name.startsWith("on");
  if (isProperty) {
    if (Reflect.get(element, name) !== value) Reflect.set(element, name, value ?? null);
  } else if (name === "vars") {
    for (const [variable, text] of Object.entries(value ?? {})) element.style.setProperty(`--${variable}`, text);
  } else if (value !== before) {
    if (value === undefined || value === false) element.removeAttribute(name);
    else element.setAttribute(name, value === true ? "" : String(value));
  }
}

/** The text of the field that an event came from. @param {Event} event */
export function typedText(event) {
  return /** @type {HTMLInputElement} */ (event.target).value;
}

/** A listener that replaces the browser's own action. @param {() => unknown} action */
export function preventingDefault(action) {
  return (/** @type {Event} */ event) => {
    event.preventDefault();
    action();
  };
}
