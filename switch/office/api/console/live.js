// The calls in progress, and those that have just ended.

import { follow, get, path, remove, session } from "./api.js";
import { dateTime, phone, whoseTimes } from "./country.js";
import { badge, button, card, el, figure, fill, heading, muted, table } from "./dom.js";
import { CDR_COLUMNS, callClass, callLink, callee, caller, duration } from "./format.js";

const MOST_ROWS = 200, MOST_ENDED = 8;

export const stateOf = (call) => badge(call.state, call.state === "answered" ? "good live" : "warn live");

export function hangUpButton(call) {
  const what = call.class === "emergency" ? "the EMERGENCY call" : "the call";
  const question = `End ${what} from ${phone(call.caller)} to ${phone(call.callee) || call.dialled}?`;
  return session.isAdmin && button("Hang up", () => confirm(question) && remove(path`calls/${call.id}`), "danger");
}

const elapsed = (since) => duration(Math.max(0, Math.floor((Date.now() - Date.parse(since)) / 1000)));

export const LIVE_COLUMNS = {
  Started: (call) => callLink(call.id, dateTime(call.started_at)),
  From: caller,
  To: (call) => [callee(call), call.forwarded_to && [muted(" → "), phone(call.forwarded_to)]],
  Class: callClass,
  Carrier: (call) => call.carrier,
  State: stateOf,
  "Length>": (call) => call.answered_at && el("span", { "data-since": call.answered_at }, elapsed(call.answered_at)),
  ">": hangUpButton,
};

setInterval(() => {
  for (const clock of document.querySelectorAll("[data-since]")) fill(clock, elapsed(clock.dataset.since));
}, 500);

export function livePage({ signal }) {
  const calls = new Map();
  const status = el("span"), figures = el("div", { class: "figures" });
  const live = el("div", { id: "live" }), recent = el("div", { id: "recent" });
  let ended = [];

  function draw() {
    const all = [...calls.values()], count = (test) => all.filter(test).length;
    const urgent = (call) => call.class === "emergency";
    fill(figures,
      figure("Live calls", all.length),
      figure("Ringing", count((call) => call.state === "ringing")),
      figure("From carriers", count((call) => call.direction === "incoming")),
      figure("Emergency", count(urgent)));
    fill(live,
      table(LIVE_COLUMNS, all.sort((a, b) => urgent(b) - urgent(a)).slice(0, MOST_ROWS), "No call is in progress."),
      all.length > MOST_ROWS && el("p", { class: "empty" }, `And ${all.length - MOST_ROWS} more. A line's page shows its own.`));
    fill(recent, table(CDR_COLUMNS, ended, "No call has ended yet."));
  }

  function remember(newestFirst) {
    ended = [...new Map(newestFirst.map((cdr) => [cdr.id, cdr])).values()].slice(0, MOST_ENDED);
  }

  // Live calls must show even while the archive is unavailable.
  get("cdrs", { limit: MOST_ENDED }).then(({ items }) => { remember([...ended, ...items]); draw(); }, () => {});
  follow(signal, {
    onState(connected) {
      fill(status, connected ? badge("live", "good live") : badge("reconnecting", "bad"));
      live.classList.toggle("stale", !connected);
      if (connected) calls.clear(); // the stream starts with every live call
      draw();
    },
    onEvents(events) {
      for (const [name, data] of events) {
        if (name === "call") calls.set(data.id, data);
        if (name === "call_ended") calls.delete(data.id);
        if (name === "cdr") remember([data, ...ended]);
      }
      draw();
    },
  });
  draw();
  return [heading("Live calls", `On every node. ${whoseTimes()}`, status), figures, card("In progress", live), card("Just ended", recent)];
}
