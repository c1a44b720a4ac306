// Building elements. Text from SCL files and the network only ever becomes text nodes and attribute values.

function build(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  return fill(node, children);
}

/** `el("button", {class: "primary", onclick: save}, "Save")`. Children may be nested lists, null or false. */
export const el = (tag, attributes, ...children) => build(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Replace a node's children. */
export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter((child) => child !== false && child != null));
  return node;
}

/** Like `fill`, but it leaves alone what is already right, so that focus and selected text outlast live updates. */
export function patch(node, ...children) {
  align(node, [...fill(document.createDocumentFragment(), children).childNodes]);
  return node;
}

// A node that stays keeps its listeners. Give it a `data-key` that names whatever they capture.
function align(parent, wanted) {
  wanted.forEach((next, index) => {
    const present = parent.childNodes[index];
    if (!present) parent.append(next);
    else if (present.nodeName !== next.nodeName || present.dataset?.key !== next.dataset?.key) present.replaceWith(next);
    else if (present.nodeType === Node.TEXT_NODE) present.data === next.data || (present.data = next.data);
    else if (!present.isEqualNode(next)) {
      for (const name of present.getAttributeNames()) if (!next.hasAttribute(name)) present.removeAttribute(name);
      for (const { name, value } of next.attributes) if (present.getAttribute(name) !== value) present.setAttribute(name, value);
      align(present, [...next.childNodes]);
    }
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

/** Plotly reads tags and %{templates} in its labels. */
export const plotlyText = (text) => String(text).replace(/[&<>%]/g, (mark) => `&#${mark.charCodeAt(0)};`);

/** The present value of a colour of style.css, such as "--text". */
export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(name).trim();

let plotly;

/** It is several megabytes, so only a page that plots asks for it. */
export function loadPlotly() {
  plotly ??= new Promise((resolve, reject) => {
    const onerror = () => {
      plotly = undefined;
      reject(new Error("the plotting library could not be loaded"));
    };
    document.head.append(el("script", { src: "plotly.min.js", onload: () => resolve(window.Plotly), onerror }));
  });
  return plotly;
}
