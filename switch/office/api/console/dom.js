// Building the page. A string only ever becomes a text node, so outside text stays text.

import { queryOf } from "./api.js";

function build(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  return fill(node, ...children);
}

export function fill(node, ...children) {
  node.replaceChildren(...children.flat(3).filter((child) => child || child === 0));
  return node;
}

export const el = (tag, attributes = {}, ...children) => build(document.createElement(tag), attributes, children);
export const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const badge = (text, tone = "") => el("span", { class: `badge ${tone}` }, text);
export const muted = (text) => el("span", { class: "muted" }, text);
export const empty = (...text) => el("p", { class: "empty" }, text);

export const heading = (title, subtitle, ...actions) =>
  el("div", { class: "heading" },
    el("div", {}, el("h1", {}, title), el("p", { class: "muted" }, subtitle)),
    el("div", { class: "actions" }, actions));

export const card = (title, ...content) => el("section", { class: "card" }, title && el("h2", {}, title), content);

export const figure = (label, value) => el("div", { class: "card figure" }, muted(label), el("strong", {}, value));

export const facts = (values) =>
  el("dl", {}, Object.entries(values).filter(([, value]) => value || value === 0)
    .map(([name, value]) => [el("dt", {}, name), el("dd", {}, value)]));

// `columns` maps each title to what makes its cell. A title that ends in ">" is set to the right.
export function table(columns, records, nothing) {
  if (!records.length) return empty(nothing);
  const row = (tag, content) => el("tr", {}, Object.entries(columns).map(([title, cell]) =>
    el(tag, { class: title.endsWith(">") && "right" }, content(title, cell))));
  return el("div", { class: "scroll" }, el("table", {},
    el("thead", {}, row("th", (title) => title.replace(">", ""))),
    el("tbody", {}, records.map((record) => row("td", (_, cell) => cell(record))))));
}

// A table that grows by a page at a time. `fetchPage` takes a cursor.
export async function pagedTable(columns, fetchPage, nothing) {
  const holder = el("div"), records = [];
  async function extend(cursor) {
    const page = await fetchPage(cursor);
    records.push(...page.items);
    fill(holder, table(columns, records, nothing),
      page.next && el("div", { class: "more" }, button("Show more", () => extend(page.next))));
  }
  await extend();
  return holder;
}

export function complain(error) {
  const alert = fill(document.getElementById("alert"), error && explanation(error));
  alert.hidden = !error;
}

export const explanation = (error) => (error.status ? error.message : `The switch does not answer (${error.message}).`);

export function button(label, action, tone = "") {
  async function click({ currentTarget }) {
    currentTarget.disabled = true;
    complain(null);
    try { await action(); } catch (error) { complain(error); }
    currentTarget.disabled = false;
  }
  return el("button", { type: "button", class: tone, click }, label);
}

// A form whose values go into the address, so that a search can be bookmarked and gone back to.
export function queryForm(route, query, fields, label) {
  function submit(event) {
    event.preventDefault();
    const target = `#/${route}${queryOf(Object.fromEntries(new FormData(event.target)))}`;
    if (location.hash === target) dispatchEvent(new Event("hashchange"));
    else location.hash = target;
  }
  const input = ({ name, choices, ...attributes }) => choices
    ? el("select", { name }, Object.entries({ "": "any", ...choices }).map(([value, text]) =>
      el("option", { value, selected: value === query[name] }, text)))
    : el("input", { name, value: query[name], autocomplete: "off", ...attributes });
  return el("form", { class: "card", submit },
    Object.entries(fields).map(([title, field]) => el("label", {}, el("span", {}, title), input(field))),
    el("button", { class: "primary" }, label));
}

// The result of some work, or why there is none, in its place on the page.
export const orCause = (work) => work.catch((error) => el("p", { class: "empty bad" }, explanation(error)));
