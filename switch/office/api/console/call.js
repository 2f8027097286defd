// One call: its CDRs and its SIP messages.

import { download, get, path } from "./api.js";
import { dateTime, money, phone } from "./country.js";
import { button, card, el, empty, facts, fill, heading, table } from "./dom.js";
import { CDR_COLUMNS, duration, lineLink, words } from "./format.js";
import { ladder } from "./ladder.js";
import { LIVE_COLUMNS } from "./live.js";

const REFRESH_MS = 1000;
// The archive and the trace are a moment behind a call's end.
const LOOKS_AFTER_THE_END = 4;

export async function callPage({ id, signal }) {
  const holder = el("div", { class: "stack" }), selection = { index: 0 };
  let shown, looks = LOOKS_AFTER_THE_END;
  async function draw() {
    const [live, found, trace] = await Promise.all([
      get(path`calls/${id}`).catch((error) => { if (error.status !== 404) throw error; }),
      get("cdrs", { call: id }).catch((error) => ({ items: [], error: error.message })),
      get(path`traces/${id}/messages`),
    ]);
    looks = live ? LOOKS_AFTER_THE_END : looks - 1;
    if (shown === (shown = JSON.stringify([live, found, trace]))) return;
    const cdrs = found.items.sort((a, b) => (b.id === id) - (a.id === id) || a.started_at.localeCompare(b.started_at));
    const call = live ?? cdrs[0], messages = trace.items;
    const title = call ? `${phone(call.caller) || "Unknown"} → ${phone(call.callee) || call.dialled}` : "Call";
    fill(holder,
      heading(title, el("code", {}, id),
        messages.length > 0 && button("Download pcap", () => download(path`traces/${id}/pcap`, {}, `${id}.pcap`))),
      card("", live && table(LIVE_COLUMNS, [live]),
        (cdrs.length > 0 || !live) && table(CDR_COLUMNS, cdrs, found.error ?? "The archive has no CDR of this call.")),
      messages.length ? ladder(messages, selection) : card("SIP messages", untraced(call)),
      el("div", { class: "columns" }, cdrs.map(details)));
  }
  async function refresh() {
    if (signal.aborted || looks <= 0) return;
    if (!document.hidden) holder.classList.toggle("stale", await draw().then(() => false, () => true));
    setTimeout(refresh, REFRESH_MS);
  }
  await draw();
  setTimeout(refresh, REFRESH_MS);
  return holder;
}

const untraced = (call) => empty("There is no trace of this call.",
  call?.line && [" To see the next one, start a trace on the page of ", lineLink(call.line), "."]);

const details = (cdr) => card(`CDR, ${cdr.direction}`, facts({
  Line: lineLink(cdr.line),
  Dialled: cdr.dialled,
  Network: cdr.network,
  Carrier: cdr.carrier,
  "Routing number": cdr.routing_number,
  "Set-up": cdr.setup_ms !== null && `${cdr.setup_ms} ms`,
  Answered: dateTime(cdr.answered_at),
  Ended: `${dateTime(cdr.ended_at)}: ${words(cdr.end_reason)}`,
  Cause: `SIP ${cdr.status}, Q.850 ${cdr.q850}${cdr.reason && `, ${cdr.reason}`}`,
  "Priced by": [cdr.plan, cdr.edition, words(cdr.band)].filter(Boolean).join(", "),
  Billed: `${duration(cdr.billed_seconds)}, with a unit price of ${money(cdr.unit_price)}`,
  Charge: `${money(cdr.charge)}, of which VAT ${money(cdr.vat)}`,
  "Call-ID in": cdr.sip_call_id_in,
  "Call-ID out": cdr.sip_call_id_out,
}));
