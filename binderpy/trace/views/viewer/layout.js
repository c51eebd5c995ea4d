// Where everything lies from top to bottom. `arrange` works it out, and drawing looks it up.
"use strict";

const byId = (id) => document.getElementById(id);
const trace = JSON.parse(byId("trace").textContent);
const allRows = trace.rows;
const rowLabelled = new Map(allRows.map((row) => [row.label, row]));
const stepsIn = (some) => some.filter((row) => row.shape !== "layer").length;

allRows.forEach((row, index) => {
  const [fromLane, toLane] = [trace.lanes[row.from], trace.lanes[row.to]];
  const [causeNumber, cause] = [row.cause, rowLabelled.get(`${row.cause}`)];
  Object.assign(row, { index, fromLane, toLane, causeNumber, cause, effects: [], layers: [] });
  cause?.[row.shape === "layer" ? "layers" : "effects"].push(row);
});

const hue = (number) => `--hue: var(--c${number})`;

// The system's processes have the same colours in every trace, and a restarted app keeps its own.
const APP_HUES = [1, 4, 5, 6, 7];
const hues = new Map([
  ["system_server", 2],
  ["zygote", 3],
  ["binder", 0],
]);
for (const { name, isOutside } of trace.lanes) {
  if (!isOutside && !hues.has(name)) hues.set(name, APP_HUES[(hues.size - 3) % APP_HUES.length]);
}
const hueOfLane = (lane) => hue(hues.get(lane.name) ?? 0);
const hueOf = (index) => hueOfLane(lanes[index]);

const TOP = 60; // Under the names of the lanes.
const MAX_LEVEL = 9;
const LONG_PAUSE = 500; // Milliseconds with no event that the diagram remarks on.
const PAUSE_HEIGHT = 26;

// The index of the first item for which `isPast` holds.
function bisect(items, isPast) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (isPast(items[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}

// What is shown now. A row's `from` and `to` are places in `lanes`.
let [rows, lanes, slots, bars, hops, bottom] = [[], [], [], [], [], TOP];
let lastJump = 0; // Seconds that the device clock jumped after the last slot.

function arrange(shown) {
  const used = new Set(shown.flatMap((row) => [row.fromLane, row.toLane]));
  [rows, lanes] = [shown, trace.lanes.filter((lane) => used.has(lane))];
  lanes.forEach((lane, index) => (lane.index = index));
  for (const row of allRows) row.slot = row.replySlot = undefined;
  for (const row of rows) [row.from, row.to] = [row.fromLane.index, row.toLane?.index];
  placeSlots();
  placeLifelines();
  placeBars();
  placeHops();
}

// A slot is one line of the diagram: an event, or the reply to one. An arrow lies under its label.
function placeSlots() {
  const starts = rows.map((row) => ({ row, isReply: false, time: row.start }));
  const endOf = (row) => Math.max(row.end, row.layers.at(-1)?.start ?? 0); // After its BR_REPLY.
  const answered = rows.filter((row) => row.hasReply);
  const ends = answered.map((row) => ({ row, isReply: true, time: endOf(row) }));
  slots = [...starts, ...ends].sort((a, b) => a.time - b.time);
  bottom = TOP;
  const jumps = [...trace.jumps].reverse();
  const jumpedBefore = (time) => {
    let seconds = 0;
    while (jumps.length && jumps.at(-1)[0] < time) seconds += jumps.pop()[1];
    return seconds;
  };
  slots.forEach((slot, index) => {
    const { row, isReply, time } = slot;
    const isArrow = row.to !== undefined;
    const isBare = isReply && !row.answer && !row.failure;
    const height = isBare ? 11 : isReply ? 22 : row.shape === "fork" ? 34 : isArrow ? 28 : 20;
    const quiet = time - (slots[index - 1]?.time ?? time);
    const jump = jumpedBefore(time);
    const pause = quiet >= LONG_PAUSE ? quiet : 0;
    if (pause || jump) bottom += PAUSE_HEIGHT;
    const y = bottom + (isArrow && !isBare ? height - (row.shape === "fork" ? 12 : 6) : height / 2);
    Object.assign(slot, { top: bottom, height, y, pause, jump });
    row[isReply ? "replySlot" : "slot"] = slot;
    bottom += height;
  });
  lastJump = jumpedBefore(Infinity);
  if (lastJump) bottom += PAUSE_HEIGHT;
}

// The line between the last slot before this time and the next.
function yAt(time) {
  const next = slots[bisect(slots, (slot) => slot.time > time)];
  if (!next) return bottom;
  const isEarly = next.pause && next.time - time > next.pause / 2;
  return next.top - (isEarly ? PAUSE_HEIGHT : 0);
}

function placeLifelines() {
  for (const lane of lanes) {
    lane.top = 0;
    lane.bottom = lane.died === null ? Infinity : yAt(lane.died);
  }
  for (const row of rows) {
    if (row.shape === "fork") lanes[row.to].top = row.slot.y;
    if (row.shape === "death") lanes[row.from].bottom = row.slot.y;
  }
}

// A bar is the time that a thread spends on a step or on serving a call. Open ones stack up to the
// right. Where the main thread is at work too, calls on binder threads stand aside, on the left.
const ASIDE = -2;
let [usesMain, openBars] = [new Set(), []];

function levelIn(lane, y) {
  openBars[lane] = openBars[lane].filter((bar) => bar.bottom >= y).slice(-50);
  return Math.max(-1, ...openBars[lane].map((bar) => bar.level));
}

function openBar(row, lane, thread, top, end) {
  const last = Math.min(lanes[lane].bottom, end ?? bottom + 8);
  const isMain = thread === "main";
  const isAside = row.to === lane && !isMain && usesMain.has(lane);
  const level = isAside ? ASIDE : Math.min(levelIn(lane, row.slot.y) + 1, MAX_LEVEL);
  const bar = { lane, level, top, bottom: Math.max(last, top + 6), isMain };
  bars.push(bar);
  if (!isAside) openBars[lane].push(bar);
  return level;
}

function placeBars() {
  usesMain = new Set(rows.filter((row) => row.thread === "main").map((row) => row.from));
  [bars, openBars] = [[], lanes.map(() => [])];
  for (const slot of slots) {
    const { row, y } = slot;
    const end = row.replySlot?.y ?? (row.end === undefined ? undefined : yAt(row.end) - 2);
    slot.fromLevel = levelIn(row.from, y);
    const leftmost = Math.min(row.from, row.to ?? row.from);
    slot.nextBusy = lanes.find((_, index) => index > leftmost && levelIn(index, y) >= 0);
    if (slot.isReply) {
      slot.toLevel = row.slot.toLevel;
    } else if (row.shape === "step") {
      slot.fromLevel = openBar(row, row.from, row.thread, y - 7, end);
    } else if (row.shape === "socket" || (row.shape !== "notice" && row.delivered !== undefined)) {
      const thread = row.shape === "socket" ? "main" : row.toThread;
      slot.toLevel = openBar(row, row.to, thread, y - 2, row.replySlot ? end + 2 : end);
    } else if (row.to !== undefined) {
      slot.toLevel = levelIn(row.to, y);
    }
  }
}

// A hop is work that was queued and taken up later in the same process, as through a Handler.
function placeHops() {
  const wasQueued = ({ cause, inside, shape, from, slot }) =>
    cause?.slot &&
    !inside &&
    shape === "step" &&
    cause.shape !== "fork" &&
    (cause.to ?? cause.from) === from &&
    slot.top - cause.slot.y > 10;
  hops = rows.filter(wasQueued).map((row) => ({ cause: row.cause, row }));
}
