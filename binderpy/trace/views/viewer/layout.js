// Where everything lies from top to bottom. It is worked out once; drawing then only looks it up.
"use strict";

const trace = JSON.parse(document.getElementById("trace").textContent);
const { rows, lanes } = trace;
const rowNumbered = (number) => rows[number - rows[0].number];
const hue = (number) => `--hue: var(--c${number})`;

// The system's processes have the same colours in every trace, and a restarted app keeps its own.
const APP_HUES = [1, 4, 5, 6, 7];
const hues = new Map([
  ["system_server", 2],
  ["zygote", 3],
]);
for (const { name, isOutside } of lanes) {
  if (!isOutside && !hues.has(name)) hues.set(name, APP_HUES[(hues.size - 2) % APP_HUES.length]);
}
const hueOf = (lane) => hue(hues.get(lanes[lane].name) ?? 0);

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

// A slot is one line of the diagram: an event, or the reply to one. An arrow lies under its label.
const slots = [];
let bottom = TOP;
for (const [number, isReply] of trace.sequence) {
  const row = rowNumbered(number);
  const isArrow = row.to !== undefined;
  const isBare = isReply && !row.answer && !row.failure;
  const height = isBare ? 11 : isReply ? 20 : row.shape === "fork" ? 32 : isArrow ? 27 : 19;
  const time = isReply ? row.end : row.start;
  const quiet = time - (slots.at(-1)?.time ?? time);
  const pause = quiet >= LONG_PAUSE ? quiet : 0;
  if (pause) bottom += PAUSE_HEIGHT;
  const y = bottom + (isArrow && !isBare ? height - (row.shape === "fork" ? 12 : 6) : height / 2);
  const slot = { row, isReply, top: bottom, height, y, time, pause };
  row[isReply ? "replySlot" : "slot"] = slot;
  slots.push(slot);
  bottom += height;
}

// The line between the last slot before this time and the next.
function yAt(time) {
  const next = slots[bisect(slots, (slot) => slot.time > time)];
  if (!next) return bottom;
  const isEarly = next.pause && next.time - time > next.pause / 2;
  return next.top - (isEarly ? PAUSE_HEIGHT : 0);
}

for (const lane of lanes) {
  lane.top = 0;
  lane.bottom = lane.died === null ? Infinity : yAt(lane.died);
}
for (const row of rows) {
  if (row.shape === "fork") lanes[row.to].top = row.slot.y;
  if (row.shape === "death") lanes[row.from].bottom = row.slot.y;
}

// A bar is the time that a thread spends on a step or on serving a call. Open ones stack up to the
// right. Where the main thread is at work too, calls on binder threads stand aside, on the left.
const ASIDE = -2;
const usesMain = new Set(rows.filter((row) => row.thread === "main").map((row) => row.from));
const bars = [];
const openBars = lanes.map(() => []);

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

// A hop is work that was queued and taken up later in the same process, as through a Handler.
const hops = [];
for (const row of rows) {
  const cause = row.cause && rowNumbered(row.cause);
  if (!cause) continue;
  (cause.effects ??= []).push(row);
  const wasQueued = !row.inside && row.shape === "step" && (cause.to ?? cause.from) === row.from;
  if (wasQueued && cause.shape !== "fork" && row.slot.top - cause.slot.y > 10)
    hops.push({ cause, row });
}
