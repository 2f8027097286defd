// The parts of a call and of a CDR, as an operator reads them.

import { path } from "./api.js";
import { dateTime, isZero, money, phone } from "./country.js";
import { badge, el, muted } from "./dom.js";

const WORDS = { on_net: "on-net" };

export const words = (name) => WORDS[name] ?? name.replaceAll("_", " ");
export const duration = (seconds) => `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;

export const lineLink = (line, shown = line) => (line ? el("a", { href: path`#/lines/${line}` }, phone(shown)) : muted("none"));
export const callLink = (id, text) => el("a", { href: path`#/calls/${id}` }, text);

// One end of a call, as a link if it is the record's own line, or a number of that trunk.
const party = (number, { line, direction }, own) => (line && direction === own ? lineLink(line, number) : phone(number));
export const caller = (record) =>
  [record.caller ? party(record.caller, record, "outgoing") : muted("unknown"), record.withheld && [" ", badge("withheld")]];
export const callee = (record) => (record.callee ? party(record.callee, record, "incoming") : record.dialled);
export const callClass = (record) => (record.class === "emergency" ? badge("emergency", "bad") : words(record.class));

export function outcome(cdr) {
  if (!cdr.answered_at) return badge(`${cdr.status} ${words(cdr.end_reason)}`, cdr.status >= 500 ? "bad" : "warn");
  const usual = ["caller", "callee", "completed"].includes(cdr.end_reason);
  return badge(usual ? "answered" : `answered, ${words(cdr.end_reason)}`, usual ? "good" : "info");
}

export const CDR_COLUMNS = {
  Started: (cdr) => callLink(cdr.call || cdr.id, dateTime(cdr.started_at)),
  From: caller,
  To: callee,
  Direction: (cdr) => (cdr.direction === "forwarded" ? el("span", { class: "wraps" }, "forwarded\u00a0by ", lineLink(cdr.line)) : cdr.direction),
  Class: callClass,
  Outcome: outcome,
  "Length>": (cdr) => duration(cdr.duration_seconds),
  "Charge>": (cdr) => (isZero(cdr.charge) ? muted(money(cdr.charge)) : money(cdr.charge)),
};
