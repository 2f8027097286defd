// A SIP ladder diagram: a lane for each party, an arrow for each message, and the chosen one in full.

import { card, el, fill, svg } from "./dom.js";

const GUTTER = 84, LANE = 200, TOP = 62, ROW = 30, LONGEST_LABEL = 28;
const SWITCH = "switch";

const remoteOf = (message) => (message.out ? message.destination : message.source);

function summary(text) {
  const [first] = text.trimStart().split(/\r?\n/, 1), response = /^SIP\/2\.0 +((\d)\d\d.*)/.exec(first);
  const name = response ? response[1] : first.split(" ", 1)[0];
  const label = name.length > LONGEST_LABEL ? `${name.slice(0, LONGEST_LABEL - 1)}…` : name;
  const challenge = /^40[17]/.test(name);
  const tone = !response ? "request" : response[2] === "2" ? "good" : response[2] === "1" || challenge ? "quiet" : "bad";
  return { label: /\nv=0\r?\n/.test(text) ? `${label} (SDP)` : label, tone };
}

// `selection.index` outlives the diagram, which is drawn again as a live call goes on.
export function ladder(messages, selection) {
  const [first, ...others] = new Set(messages.map(remoteOf));
  const lanes = [first, SWITCH, ...others], x = (lane) => GUTTER + 76 + lanes.indexOf(lane) * LANE;
  const width = x(lanes.at(-1)) + 92, height = TOP + messages.length * ROW + 8;
  const start = Date.parse(messages[0].at), seen = new Set();
  const detail = el("div", { class: "message" });

  function choose(index) {
    const { transport, source, destination, text } = messages[(selection.index = index)];
    rows.forEach((row, each) => row.classList.toggle("chosen", each === index));
    fill(detail, el("p", { class: "muted" }, `${source} → ${destination}, ${transport.toUpperCase()}`),
      el("pre", {}, text.trimEnd().split(/\r?\n/).map((line, number) => {
        const [, name, rest] = (number && /^([\w-]+:|\w=)(.*)/s.exec(line)) || [, "", line];
        return el("span", { class: !number && "start" }, el("b", {}, name), rest, "\n");
      })));
  }

  function arrow(message, index) {
    const ends = [x(remoteOf(message)), x(SWITCH)], [from, to] = message.out ? ends.reverse() : ends;
    const y = TOP + index * ROW, line = y + 22, back = to > from ? -8 : 8;
    const { label, tone } = summary(message.text);
    const identity = `${message.destination} ${message.text}`, repeated = seen.has(identity);
    seen.add(identity);
    const keydown = ({ key }) => (key === "Enter" || key === " ") && choose(index);
    return svg("g", { class: `arrow ${tone}`, tabindex: 0, role: "button", click: () => choose(index), keydown },
      svg("rect", { x: 0, y, width, height: ROW, rx: 5 }),
      svg("text", { class: "time", x: GUTTER - 8, y: line }, `${((Date.parse(message.at) - start) / 1000).toFixed(3)} s`),
      svg("line", { x1: from, x2: to + back, y1: line, y2: line, class: repeated && "repeated" }),
      svg("path", { d: `M${to} ${line}l${back} -4v8z` }),
      // Beside the switch, so that an arrow that passes a lane is not labelled across it.
      svg("text", { class: "label", x: x(SWITCH) + (remoteOf(message) === first ? -LANE : LANE) / 2, y: line - 6 },
        label, repeated && " again"));
  }

  const rows = messages.map(arrow);
  const heads = lanes.map((lane) => svg("g", { class: lane === SWITCH ? "lane own" : "lane" },
    svg("line", { x1: x(lane), x2: x(lane), y1: 46, y2: height }),
    svg("rect", { x: x(lane) - 84, y: 16, width: 168, height: 30, rx: 7 }),
    svg("text", { x: x(lane), y: 35 }, svg("title", {}, lane), lane.length > 22 ? `…${lane.slice(-21)}` : lane)));
  choose(Math.min(selection.index, messages.length - 1));
  const diagram = svg("svg", { class: "ladder", width, height, role: "group", "aria-label": "SIP ladder diagram" }, heads, rows);
  return card("SIP messages", el("div", { class: "trace" }, el("div", { class: "scroll" }, diagram), detail));
}
