// The list of lines, and one line's page.

import { download, get, path, put, queryOf, remove, session } from "./api.js";
import { dateTime, isZero, money, phone } from "./country.js";
import { badge, button, card, el, facts, fill, heading, muted, orCause, pagedTable, queryForm, table } from "./dom.js";
import { CDR_COLUMNS, duration, lineLink, words } from "./format.js";
import { LIVE_COLUMNS } from "./live.js";

const REFRESH_MS = 3000;

function statusOf(line) {
  if (line.starts && Date.parse(line.starts) > Date.now()) return badge("not yet in service", "warn");
  if (line.ends && Date.parse(line.ends) <= Date.now()) return badge("ended", "bad");
  return badge(words(line.status), line.status === "active" ? "good" : "bad");
}

export async function linesPage({ query }) {
  const fields = {
    "Number or name": { name: "search", type: "search" },
    Kind: { name: "kind", choices: { line: "line", nomadic: "nomadic", trunk: "trunk" } },
  };
  const columns = {
    Number: (line) => [lineLink(line.number), line.range_end && muted(` to ${phone(line.range_end)}`)],
    Name: (line) => line.name,
    Kind: (line) => line.kind,
    Plan: (line) => line.plan,
    Status: statusOf,
    "Channels>": (line) => line.channels,
  };
  const found = pagedTable(columns, (cursor) => get("lines", { ...query, cursor }), "No line matches.");
  return [heading("Lines", "Subscribers' lines and trunks."), queryForm("lines", query, fields, "Search"), card("", await orCause(found))];
}

export async function linePage({ id, signal }) {
  const holder = el("div", { class: "stack" });
  let shown;
  async function draw() {
    const line = await get(path`lines/${id}`), { number } = line;
    const [calls, traces, cdrs] = await Promise.all([
      get("calls", { line: number }), get("traces"), recentCalls(number).catch((error) => error.message),
    ]);
    const trace = traces.items.find((each) => each.target === number);
    // Drawing again would drop a selection, so only when something has changed.
    if (shown === (shown = JSON.stringify([line, calls, trace, cdrs]))) return;
    fill(holder,
      heading([phone(number), line.range_end && ` to ${phone(line.range_end)}`, " ", statusOf(line)],
        [line.name, line.address].filter(Boolean).join(" · "), traceControl(number, trace, draw), links(line)),
      el("div", { class: "columns four" }, card("Line", about(line)), card("Registration", registration(line)),
        card("Services", services(line)), card(`Spend in ${line.month}`, spend(line))),
      calls.items.length > 0 && card("In progress", table(LIVE_COLUMNS, calls.items)),
      card("Recent calls", Array.isArray(cdrs) ? table(paidBy(number), cdrs, "No calls yet.") : el("p", { class: "empty bad" }, cdrs)));
  }
  async function refresh() {
    if (signal.aborted) return;
    if (!document.hidden) holder.classList.toggle("stale", await draw().then(() => false, () => true));
    setTimeout(refresh, REFRESH_MS);
  }
  await draw();
  setTimeout(refresh, REFRESH_MS);
  return holder;
}

const recentCalls = async (number) => (await get("cdrs", { number, limit: 15 })).items;

// Its calls include those that another line placed or forwarded, and pays for.
const paidBy = (number) => ({
  ...CDR_COLUMNS,
  "Charge>": (cdr) => (cdr.line === number ? CDR_COLUMNS["Charge>"](cdr) : muted("another line's")),
});

function traceControl(number, trace, redraw) {
  const toggle = () => (trace ? remove : put)(path`traces/${number}`).then(redraw);
  return [
    trace && badge(`traced until ${dateTime(trace.until).slice(0, -3)}`, "info"),
    session.isAdmin && button(trace ? "Stop trace" : "Start trace", toggle),
  ];
}

function links({ number, month }) {
  const statement = { line: number, format: "html", itemised: true };
  return [
    el("a", { class: "button", href: `#/explain${queryOf({ from: number })}` }, "Explain"),
    el("a", { class: "button", href: `#/cdrs${queryOf({ number })}` }, "All CDRs"),
    button("Statement", () => download(path`statements/${month}`, statement, `${month}_${number}.html`)),
  ];
}

const about = (line) => facts({
  Kind: line.kind,
  Plan: line.plan_in_force,
  "Next month": line.plan !== line.plan_in_force && line.plan,
  Channels: `${line.channels_in_use} of ${line.channels} in use`,
  Cutoff: line.max_call_seconds && duration(line.max_call_seconds),
  Listing: line.listing,
  Subscription: line.subscription,
  Starts: dateTime(line.starts),
  Ends: dateTime(line.ends),
});

function registration({ registration: binding, source }) {
  if (!binding) return facts({ State: source ? badge("fixed address", "info") : badge("not registered", "warn"), Address: source });
  return facts({
    State: [badge("registered", "good"), binding.behind_nat && [" ", badge("behind NAT")]],
    Address: binding.address,
    Contact: binding.contact,
    Expires: dateTime(binding.expires),
  });
}

function services(line) {
  const setting = (value) => (value ? (value === true ? "on" : phone(value)) : muted("off"));
  const forwards = Object.keys(line).filter((name) => name.startsWith("forward_")).sort();
  return facts({
    "Withhold number": setting(line.withhold),
    ...Object.fromEntries(forwards.map((name) => [`Forward ${words(name.slice("forward_".length))}`, setting(line[name])])),
    "Reject anonymous": setting(line.reject_anonymous),
    Voicemail: setting(line.voicemail),
    Barring: line.barring.map(words).join(", ") || muted("none"),
  });
}

function spend(line) {
  const limit = line.spending_limit, max = Number(limit);
  return [
    el("p", { class: "spend" }, el("strong", {}, money(line.balance)), muted(limit ? ` of ${money(limit)}` : ", with no limit")),
    limit && el("meter", { value: line.balance, max, low: 0.8 * max, high: max - 0.01, optimum: 0, "aria-label": "Spend against limit" }),
    facts({
      "Ended calls": money(line.spent),
      "Live calls": money(line.live),
      "Carried over": !isZero(line.carried) && money(line.carried),
      Paid: money(line.paid),
      "Included time used": duration(line.allowance_seconds),
    }),
  ];
}
