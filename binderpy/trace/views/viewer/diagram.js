// Draws the part of the sequence diagram that is in the window. Text goes in only as text nodes.

const isNarrow = () => innerWidth < 600;
const NUMBERS = 22 + 8 * allRows.reduce((most, row) => Math.max(most, row.label.length), 2);
const gutter = () => NUMBERS + (isNarrow() ? 6 : 54); // For the numbers and the times.
const NAME_FONT = "600 14px";
const BAR = 9;
const STAGGER = 5;
const MAX_DRAWN = 300; // Bars, and hops, in one window: more would only cover each other.
const scroller = byId("scroller");
const ruler = document.createElement("canvas").getContext("2d");
const SANS = getComputedStyle(document.body).fontFamily;
let sheetWidth = 0;

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.flat().filter(Boolean));
  return element;
}
const html = (tag, attributes, ...children) =>
  fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function widthOf(text, font) {
  ruler.font = `${font} ${SANS}`;
  return ruler.measureText(text).width;
}

function fitted(text, room) {
  const width = widthOf(text, "13px");
  if (width <= room) return text;
  const count = Math.floor((text.length * room) / width) - 2;
  return count < 14 ? "" : `${text.slice(0, count).replace(/…$/, "")}…`;
}

// The room on the right of each lane: the least that the lanes' own names leave, and what the
// labels would like. Short arrows choose first.
let [leastGaps, wantedGaps] = [[], []];
const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

function measureLanes() {
  const heads = lanes.map((lane) =>
    Math.min(Math.max(widthOf(lane.short, "650 14px"), 70) + 40, 190),
  );
  leastGaps = heads.map((width, index) => (heads[index + 1] ? (width + heads[index + 1]) / 2 : 210));
  wantedGaps = [...leastGaps];
  const spans = new Map();
  for (const { from, to = from, name } of rows.slice(1)) {
    const left = Math.min(from, to);
    spans.set(`${from} ${to} ${name}`, [left, Math.max(from, to, left + 1), name]);
  }
  for (const [left, right, name] of [...spans.values()].sort((a, b) => a[1] - a[0] - b[1] + b[0])) {
    const needed = Math.min(widthOf(name, NAME_FONT), 320) + (right === lanes.length ? 90 : 34);
    wantedGaps[left] += Math.max(needed - sum(wantedGaps.slice(left, right)), 0);
  }
}

// Labels give way before the diagram grows wider than its window.
function placeLanes() {
  let x = gutter() + 56;
  const room = scroller.clientWidth - x;
  const share = Math.min(
    Math.max((room - sum(leastGaps)) / (sum(wantedGaps) - sum(leastGaps) || 1), 0),
    1,
  );
  const spare = Math.min(Math.max(room - sum(wantedGaps), 0) / lanes.length, 260);
  lanes.forEach((lane, index) => {
    lane.x = Math.round(x);
    x += leastGaps[index] + share * (wantedGaps[index] - leastGaps[index]) + spare;
  });
  sheetWidth = Math.max(scroller.clientWidth, Math.floor(x));
  const height = Math.max(bottom + 20, scroller.clientHeight);
  byId("sheet").style.cssText = `width: ${sheetWidth}px; height: ${height}px`;
}

// Scrolls sideways to the chosen row's name. One that is wider than the window is wrapped over it.
function scrollToName() {
  const [owner, name] = document.querySelectorAll("#diagram .chosen .label tspan");
  if (!name) return;
  const left = name.parentNode.x.baseVal[0].value;
  const right = left + owner.getComputedTextLength() + name.getComputedTextLength() + 8;
  if (right > sheetWidth) byId("sheet").style.width = `${(sheetWidth = Math.ceil(right))}px`;
  const least = right - scroller.clientWidth;
  const most = left - gutter() - 4;
  if (scroller.scrollLeft < least || scroller.scrollLeft > most)
    scroller.scrollLeft = Math.min(Math.max(most - 70, least), most);
}

function drawCaption(chosen, top) {
  const room = scroller.clientWidth - gutter() - 12;
  const caption = byId("caption");
  caption.hidden = !chosen || widthOf(chosen.name, NAME_FONT) <= room;
  if (caption.hidden) return;
  caption.textContent = chosen.name;
  const place = `top: ${chosen.slot.top - top}px; left: ${scroller.scrollLeft + gutter()}px`;
  caption.style.cssText = `${place}; width: ${room + 12}px`;
}

// The x of the left or right edge of a bar at this level; of the lifeline, where there is none.
function edge(lane, level, side) {
  const { x } = lanes[lane];
  if (level === ASIDE) return x + ASIDE * STAGGER + (side * BAR) / 2;
  if (level < 0) return x;
  return side > 0 ? x + level * STAGGER + BAR / 2 : x - BAR / 2;
}

function arrow(x1, x2, y, shape) {
  const back = x2 - Math.sign(x2 - x1) * 8;
  const closed = ["call", "socket", "fork", "signal"].includes(shape) ? "Z" : "";
  return [
    svg("path", { class: "line", d: `M${x1} ${y}H${closed ? back : x2}` }),
    svg("path", { class: "head", d: `M${back} ${y - 3.5}L${x2} ${y}L${back} ${y + 3.5}${closed}` }),
  ];
}

// A call's interface is set lighter than its method. The gist takes what room is left.
function label(row, x, y, end) {
  const dot = row.shape === "call" || row.shape === "oneway" ? row.name.indexOf(".") + 1 : 0;
  const failure = !row.replySlot && row.failure;
  const left =
    (failure || row.shape === "death" ? sheetWidth - 12 : end) -
    x -
    widthOf(row.name, NAME_FONT) -
    8;
  const waits = row.end === undefined && !row.failure ? "(not finished) " : "";
  return svg(
    "text",
    { class: "label", x, y },
    svg("tspan", { class: "owner" }, row.name.slice(0, dot)),
    svg("tspan", { class: "name" }, row.name.slice(dot)),
    svg("tspan", { class: "gist", dx: 7 }, fitted(failure || waits + (row.gist ?? ""), left)),
  );
}

function drawReply({ row, y, fromLevel, toLevel }) {
  const side = Math.sign(row.to - row.from);
  const [x1, x2] = [edge(row.to, toLevel, -side), edge(row.from, fromLevel, side) + side];
  const x = Math.min(x1, x2) + 14;
  const text = row.failure
    ? fitted(row.failure, sheetWidth - x - 12)
    : fitted(row.answer ?? "", Math.abs(x2 - x1) - 22);
  const said = svg("text", { class: "label", x, y: y - 8 }, svg("tspan", { class: "gist" }, text));
  return [said, ...arrow(x1, x2, y, "reply")];
}

function drawArrow({ row, y, fromLevel, toLevel, nextBusy }) {
  const side = Math.sign(row.to - row.from);
  const x1 = edge(row.from, fromLevel, side);
  let x2 = edge(row.to, toLevel, -side) - side;
  const birth = [];
  if (row.shape === "fork") {
    const lane = lanes[row.to];
    const width = widthOf(lane.short, "650 13px") + 24;
    const box = { x: lane.x - width / 2, y: y - 11, width, height: 22, rx: 7 };
    birth.push(svg("rect", { class: "birth", style: hueOf(row.to), ...box }));
    birth.push(svg("text", { class: "born", x: lane.x, y }, lane.short));
    x2 = lane.x - side * (width / 2 + 1);
  }
  const x = Math.min(x1, x2) + 12;
  const end = Math.max(x1, x2, (nextBusy?.x ?? sheetWidth) - 6) - 16;
  return [
    label(row, x, y - 10, row.shape === "fork" ? 0 : end),
    ...arrow(x1, x2, y, row.shape),
    ...birth,
  ];
}

function drawInPlace({ row, y, fromLevel, nextBusy }) {
  const { x } = lanes[row.from];
  const right =
    Math.max(edge(row.from, fromLevel, 1), x + BAR / 2) + (row.shape === "death" ? 11 : 7);
  const cross = `M${x - 6} ${y - 6}l12 12m0 -12l-12 12`;
  const dot = { cx: x + Math.max(fromLevel, 0) * STAGGER, cy: y, r: 4.5, style: hueOf(row.from) };
  return [
    row.shape === "death" && svg("path", { class: "cross", d: cross }),
    ["mark", "layer"].includes(row.shape) && svg("circle", { class: "dot", ...dot }),
    label(row, right, y, (nextBusy?.x ?? sheetWidth + 8) - 20),
  ];
}

const ALARMING = new Set(["crash", "anr", "fault", "onewayException"]);
const isTrouble = (row) => Boolean(row.failure) || row.shape === "death" || ALARMING.has(row.name);

function drawSlot(slot, chosen) {
  const { row, isReply } = slot;
  const failed = isTrouble(row) && (isReply || !row.replySlot) ? "failed" : "";
  const band = slot === chosen?.slot ? "chosen" : !isReply && matches.has(row) ? "found" : "";
  const classes = [isReply ? "reply" : row.shape, failed, band];
  const group = { class: classes.join(" ").trim(), "data-number": row.label };
  if (isReply) return svg("g", group, drawReply(slot));
  return svg("g", group, row.to === undefined ? drawInPlace(slot) : drawArrow(slot));
}

// A band across the diagram, behind the chosen row and behind each row that the search found.
function drawBand({ row, top, height }, chosen, x, width) {
  const kind = row === chosen ? "band" : matches.has(row) && "match";
  return kind && svg("rect", { class: kind, x, y: top, width, height });
}

// The numbers and times stay at the left edge, over whatever is scrolled under them.
function drawGutter(visible, chosen, top, height) {
  const chain = new Set();
  for (let row = chosen; row; row = row.cause) chain.add(row);
  const lines = visible.flatMap((slot) => {
    const { row } = slot;
    const y = slot.top + slot.height / 2;
    const time = row.start.toFixed(row.start < 1000 ? 1 : 0);
    const box = svg("rect", { x: 2, y: y - 8, width: 16, height: 16, rx: 4 });
    const sign = svg("text", { x: 10, y }, openCalls.has(row) ? "−" : "+");
    return [
      drawBand(slot, chosen, 0, gutter()),
      row.layers.length > 0 && svg("g", { class: "toggle" }, box, sign),
      svg("text", { class: chain.has(row) ? "number chain" : "number", x: NUMBERS, y }, row.label),
      !isNarrow() && svg("text", { class: "time", x: gutter() - 6, y }, time),
    ];
  });
  const paper = svg("rect", { class: "gutter", y: top, width: gutter(), height });
  return svg("g", { transform: `translate(${scroller.scrollLeft})` }, paper, lines);
}

function drawBar({ lane, level, top, bottom: end, isMain }, from, to) {
  const y = Math.max(top, from - 9);
  const box = { x: lanes[lane].x - BAR / 2 + level * STAGGER, y, width: BAR, rx: 2 };
  const height = Math.min(end, to) - y;
  return svg("rect", { class: isMain ? "bar main" : "bar", style: hueOf(lane), ...box, height });
}

function drawHop({ cause, row }) {
  const [x, y1, y2] = [lanes[row.from].x - BAR / 2 - 1, cause.slot.y + 5, row.slot.y];
  const start = cause.slot.toLevel === ASIDE ? x + ASIDE * STAGGER : x;
  const bend = start - Math.min(14 + (y2 - y1) / 6, 70);
  return svg(
    "g",
    { style: hueOf(row.from) },
    svg("path", {
      class: "hop",
      d: `M${start} ${y1}C${bend} ${y1 + 12} ${bend} ${y2} ${x - 5} ${y2}`,
    }),
    svg("path", { class: "hop-head", d: `M${x} ${y2}l-6 -3v6Z` }),
  );
}

function jumpInWords(seconds) {
  const rounded = Number(seconds.toFixed(seconds >= 1 ? 2 : 3));
  const minutes = Math.floor(rounded / 60);
  const rest = Number((rounded - minutes * 60).toFixed(3));
  const parts = Object.entries({ h: Math.floor(minutes / 60), min: minutes % 60, s: rest });
  const length = parts.flatMap(([unit, number]) => (number ? [number, unit] : [])).join(" ");
  return `the device clock jumps ${length || "0 s"}`;
}

function drawPause({ top, pause, jump }) {
  const y = top - PAUSE_HEIGHT / 2;
  const real = pause && (jump ? `in ${duration(pause)} of real time` : `${duration(pause)} later`);
  const words = [jump && jumpInWords(jump), real].filter(Boolean).join(", ");
  const x = scroller.scrollLeft + gutter() + 8;
  return [
    svg("path", { class: "pause", d: `M0 ${y}H${sheetWidth}` }),
    svg("text", { class: jump ? "label pause jump" : "label pause", x, y }, words),
  ];
}

function drawLanes(top) {
  const heads = lanes.map((lane, index) => {
    const isAbsent = lane.top > top + TOP || lane.bottom < top + TOP;
    const style = `${hueOf(index)}; left: ${lane.x}px`;
    return html(
      "div",
      { class: isAbsent ? "lane absent" : "lane", style, title: lane.name },
      html("b", {}, lane.short),
      html("small", {}, lane.runs > 1 ? count(lane.runs, "run") : `pid ${lane.pid}`),
    );
  });
  byId("lanes").replaceChildren(...heads);
}

// With `reveal`, nothing is drawn past the chosen event.
function draw(wanted, reveal) {
  const chosen = wanted?.slot && wanted;
  const [from, height] = [scroller.scrollTop, scroller.clientHeight];
  const limit = reveal && chosen ? chosen.slot.top + chosen.slot.height : Infinity;
  const to = Math.min(from + height, limit);
  const inView = (y) => y > from && y < to;
  const first = bisect(slots, (slot) => slot.top + slot.height > from);
  const visible = slots.slice(
    first,
    bisect(slots, (slot) => slot.top >= to),
  );
  const lifelines = lanes.map((lane, index) => {
    const [y1, y2] = [Math.max(lane.top, from), Math.min(lane.bottom, from + height)];
    const line = { class: "lifeline", style: hueOf(index), x1: lane.x, x2: lane.x, y1, y2 };
    return y1 < y2 && lane.top < limit && svg("line", line);
  });
  const barsInView = bars.filter((bar) => bar.top < to && bar.bottom > from);
  const hopsInView = hops.filter(
    ({ cause, row }) => row.slot.y < limit && (inView(row.slot.y) || inView(cause.slot.y)),
  );
  const starts = visible.filter((slot) => !slot.isReply);

  const diagram = byId("diagram");
  diagram.replaceChildren();
  fill(diagram, { width: sheetWidth, height, viewBox: `0 ${from} ${sheetWidth} ${height}` }, [
    starts.map((slot) => drawBand(slot, chosen, 0, sheetWidth)),
    lifelines,
    barsInView.slice(-MAX_DRAWN).map((bar) => drawBar(bar, from, to)),
    hopsInView.slice(0, MAX_DRAWN).map(drawHop),
    visible.filter((slot) => slot.pause || slot.jump).flatMap(drawPause),
    lastJump > 0 && bottom < limit && drawPause({ top: bottom, jump: lastJump }),
    visible.map((slot) => drawSlot(slot, chosen)),
    drawGutter(starts, chosen, from, height),
  ]);
  drawLanes(from);
  drawCaption(chosen, from);
}

function drawLegend() {
  const key = (words, drawn, attributes) =>
    html(
      "span",
      {},
      svg("svg", { width: drawn.length > 1 ? 30 : 9, height: 14 }, svg("g", attributes, drawn)),
      words,
    );
  const arrows = { call: "two-way", reply: "reply", oneway: "oneway", socket: "socket" };
  const bar = (kind) => [svg("rect", { class: kind, x: 0.5, y: 0.5, width: 8, height: 13, rx: 2 })];
  document
    .getElementById("legend")
    .append(
      ...Object.entries(arrows).map(([shape, words]) =>
        key(words, arrow(2, 28, 7, shape), { class: shape }),
      ),
      key(
        "queued",
        [
          svg("path", { class: "hop", d: "M2 7H23" }),
          svg("path", { class: "hop-head", d: "M28 7l-6 -3v6Z" }),
        ],
        { style: hue(0) },
      ),
      key("main thread", bar("bar main"), { style: hue(0) }),
      key("other thread", bar("bar"), { style: hue(0) }),
    );
}
