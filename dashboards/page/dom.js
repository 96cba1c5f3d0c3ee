// Builds elements, and brings the page in line with them. Strings only ever become text, never markup.

export function h(tag, attributes, ...children) {
  const inSvg = ["svg", "path"].includes(tag);
  const element = inSvg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on")) element[name] = value;
    else if (value === true) element.setAttribute(name, "");
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  element.append(...shown(children));
  return element;
}

const shown = (children) => children.flat(Infinity).filter((child) => child || child === 0);
const keyOf = (node) => `${node.nodeName} ${node.getAttribute?.("data-key") ?? ""}`;

// Changes only what differs, so that focus, typing and selections survive. Charts are left to Plotly.
export function patch(parent, ...children) {
  const wanted = shown(children).map((child) => (child instanceof Node ? child : new Text(child)));
  const unused = [...parent.childNodes];
  const kept = wanted.map((node) => {
    const index = unused.findIndex((old) => keyOf(old) === keyOf(node));
    return index < 0 ? node : update(unused.splice(index, 1)[0], node);
  });
  unused.forEach((node) => node.remove());
  kept.forEach((node, index) => {
    if (parent.childNodes[index] !== node) parent.insertBefore(node, parent.childNodes[index] ?? null);
  });
}

function update(old, fresh) {
  if (old instanceof Text) {
    if (old.data !== fresh.data) old.data = fresh.data;
  } else if (!old.classList.contains("chart")) {
    for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
    for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
    for (const name of ["onclick", "onsubmit", "oninput", "onchange"]) old[name] = fresh[name];
    patch(old, [...fresh.childNodes]);
  }
  return old;
}

// An element that is moved or removed loses the focus. It gets it back, or else the nearest one around it that can take it.
export function keepingFocus(root, change) {
  const around = [];
  for (let each = document.activeElement; root.contains(each); each = each.parentElement) around.push(each);
  change();
  if (document.activeElement !== document.body) return;
  around.find((each) => each.isConnected && (each === around[0] || each.hasAttribute("tabindex")))?.focus({ preventScroll: true });
}

export const refresh = () => dispatchEvent(new Event("refresh"));
