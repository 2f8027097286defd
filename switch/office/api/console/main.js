// Signing in, and choosing the page from the address.

import { get, session } from "./api.js";
import { callPage } from "./call.js";
import { useCountry } from "./country.js";
import { badge, button, complain, el, empty, fill, orCause } from "./dom.js";
import { linePage, linesPage } from "./lines.js";
import { livePage } from "./live.js";
import { cdrsPage, changesPage, explainPage } from "./searches.js";

// For each section, its list and the page of one member.
const PAGES = new Map([
  ["calls", [livePage, callPage]],
  ["lines", [linesPage, linePage]],
  ["cdrs", [cdrsPage]],
  ["explain", [explainPage]],
  ["changes", [changesPage]],
]);
const main = document.querySelector("main"), nav = document.querySelector("nav");
let showing = new AbortController();

async function show(refusal) {
  showing.abort();
  const { signal } = (showing = new AbortController());
  if (location.hash.startsWith("#token=")) {
    session.open(location.hash.slice("#token=".length));
    history.replaceState(null, "", "#/calls"); // out of the address bar
  }
  complain(null);
  const content = session.token ? await orCause(page(signal)) : signIn(refusal);
  if (signal.aborted) return;
  const { holder } = session;
  nav.hidden = !session.token;
  fill(document.getElementById("account"), holder && [holder.name, badge(holder.role), button("Sign out", signOut)]);
  fill(main, content);
  document.title = [main.querySelector("h1")?.textContent, "softswitch"].filter(Boolean).join(" · ");
}

async function page(signal) {
  session.holder ??= await get("token");
  useCountry(await get("country")); // for each page, as it may change while the switch runs
  const [, section = "calls", member, search] = /^#\/(\w+)(?:\/([^?]+))?(?:\?(.*))?$/.exec(location.hash) ?? [];
  const current = section === "calls" && member ? null : `#/${section}`; // a call's page may be an old one's
  for (const link of nav.children) link.ariaCurrent = link.hash === current ? "page" : null;
  const render = PAGES.get(section)?.[member ? 1 : 0];
  const query = Object.fromEntries(new URLSearchParams(search));
  return render ? render({ id: member && decodeURIComponent(member), query, signal }) : empty("There is no such page.");
}

function signIn(refusal) {
  function submit(event) {
    event.preventDefault();
    session.open(event.target.token.value.trim());
    show();
  }
  return el("form", { class: "card sign-in", submit },
    el("h1", {}, "Sign in"),
    el("p", { class: "muted" }, "Make a token with ", el("code", {}, "softswitch token add NAME"), "."),
    el("label", {}, el("span", {}, "Token"), el("input", { name: "token", type: "password", required: true, autofocus: true })),
    refusal && el("p", { class: "bad", role: "alert" }, refusal),
    el("button", { class: "primary" }, "Sign in"));
}

function signOut(refusal) {
  session.close();
  show(refusal);
}

addEventListener("unauthorised", () => signOut("That token is not valid."));
addEventListener("hashchange", () => { scrollTo(0, 0); show(); });
show();
