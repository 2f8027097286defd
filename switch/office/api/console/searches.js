// The pages that ask one question: CDRs, explain, and the audit log.

import { get } from "./api.js";
import { dateTime, whoseTimes } from "./country.js";
import { badge, card, el, empty, heading, muted, orCause, pagedTable, queryForm, table } from "./dom.js";
import { CDR_COLUMNS, lineLink } from "./format.js";

export async function cdrsPage({ query }) {
  const fields = {
    Number: { name: "number", placeholder: "of any party" },
    "Call id": { name: "call", placeholder: "or a SIP Call-ID" },
    Since: { name: "since", placeholder: "2024-11-05" },
    Until: { name: "until", placeholder: "2024-11-06" },
    Class: { name: "class", placeholder: "such as mobile" },
    Direction: { name: "direction", choices: { outgoing: "outgoing", incoming: "incoming", forwarded: "forwarded" } },
    Answered: { name: "answered", choices: { true: "yes", false: "no" } },
  };
  const found = pagedTable(CDR_COLUMNS, (cursor) => get("cdrs", { limit: 50, ...query, cursor }), "No call matches.");
  return [heading("CDRs", `Newest first. ${whoseTimes()}`), queryForm("cdrs", query, fields, "Search"), card("", await orCause(found))];
}

export async function explainPage({ query }) {
  const fields = {
    From: { name: "from", required: true, placeholder: "a line, or an outside number" },
    Dialled: { name: "dialled", required: true, placeholder: "as it would be keyed" },
    At: { name: "at", placeholder: "now" },
  };
  const result = query.from && query.dialled ? await orCause(steps(query)) : empty("Give a caller and what they dial.");
  return [
    heading("Explain", "Each step that a call would take, and the rule behind it. Nobody is called."),
    queryForm("explain", query, fields, "Explain"),
    card("", result),
  ];
}

async function steps(query) {
  const found = await get("explain", query), passes = found.status === 200;
  const columns = {
    "": (step) => (step.passed ? badge("pass", "good") : badge("stop", "bad")),
    Step: (step) => step.step,
    Line: (step) => step.line && lineLink(step.line),
    Result: (step) => el("span", { class: "prose" }, step.result),
    Rule: (step) => muted(step.rule),
  };
  return [
    el("p", { class: `verdict ${passes ? "good" : "bad"}` }, found.outcome, !passes && ` (SIP ${found.status})`),
    found.steps.length > 0 && table(columns, found.steps),
  ];
}

export async function changesPage() {
  const columns = {
    When: (change) => dateTime(change.at),
    Who: (change) => [change.who, " ", badge(change.via)],
    Action: (change) => el("code", {}, change.action),
    Details: (change) => el("span", { class: "prose" },
      Object.entries(change.details).map(([name, value]) => [muted(`${name} `), `${value}\u2003`])),
  };
  const found = await pagedTable(columns, (cursor) => get("changes", { cursor }), "Nothing has been changed yet.");
  return [heading("Changes", "Who changed what, by a command or through the API."), card("", found)];
}
