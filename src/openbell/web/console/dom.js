// Building and updating the page. A string only ever becomes a text node or an attribute's value.

const SVG = "http://www.w3.org/2000/svg";

function fill(element, classes, children) {
  if (classes.length) element.classList.add(...classes);
  for (const child of children.flat(Infinity)) {
    if (child === null || child === undefined || child === false) continue;
    if (child.constructor !== Object) element.append(child);
    else for (const [name, value] of Object.entries(child)) setAttribute(element, name, value);
  }
  return element;
}

function setAttribute(element, name, value) {
  if (value !== null && value !== undefined && value !== false) element.setAttribute(name, value === true ? "" : value);
}

// h("td.num.bid", {title: "..."}, "10.05"): plain objects are attributes, and the rest are children.
export function h(name, ...children) {
  const [tag, ...classes] = name.split(".").filter(Boolean);
  return fill(document.createElement(tag), classes, children);
}

export function svg(name, ...children) {
  const [tag, ...classes] = name.split(".").filter(Boolean);
  return fill(document.createElementNS(SVG, tag), classes, children);
}

// Changes only what differs, so that a refresh keeps the focus, the selection, scrolling and a click in progress.
export function show(parent, ...children) {
  patchChildren(parent, [...h("div", children).childNodes]);
}

function patchChildren(parent, wanted) {
  wanted.forEach((node, index) => {
    const present = parent.childNodes[index];
    if (!present) parent.append(node);
    else if (present.nodeName !== node.nodeName) present.replaceWith(node);
    else if (!present.isEqualNode(node)) patch(present, node);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

function patch(present, node) {
  if (node.nodeType === Node.TEXT_NODE) {
    present.data = node.data;
    return;
  }
  for (const name of present.getAttributeNames()) if (!node.hasAttribute(name)) present.removeAttribute(name);
  for (const { name, value } of node.attributes)
    if (present.getAttribute(name) !== value) present.setAttribute(name, value);
  patchChildren(present, [...node.childNodes]);
}
