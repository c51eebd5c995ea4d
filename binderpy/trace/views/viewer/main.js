// Choosing an event: by keyboard, by pointer, by search, or by #number in the address.

let chosen;
let reveal = false;

// Lays the diagram out again, after a change of the filters or of the open calls.
function rearrange() {
  arrange(allRows.filter(isShown));
  measureLanes();
  placeLanes();
  showFilters();
  findMatches();
}

// Makes a change to what is shown, and keeps the choice on the same row or the nearest one.
function change(action) {
  const offset = chosen?.slot && chosen.slot.top - scroller.scrollTop;
  action();
  rearrange();
  const nearest = rows.findLast((row) => row.index <= chosen.index) ?? rows[0];
  if (nearest && offset) scroller.scrollTop = nearest.slot.top - offset;
  if (nearest) choose(nearest);
  else draw(undefined, reveal);
}

function choose(row) {
  if (!row) return;
  if (!row.slot) (uncover(row), rearrange());
  chosen = row;
  showMatchCount(row); // First, since it can change the height of the diagram.
  const { top, height } = row.slot;
  const [from, view] = [scroller.scrollTop, scroller.clientHeight];
  if (top < from - view || top > from + 2 * view) scroller.scrollTop = top - view / 2;
  else if (top < from + TOP + 20) scroller.scrollTop = top - TOP - 20;
  else if (top + height > from + view - 60) scroller.scrollTop = top + height - view + 60;
  inspect(row);
  draw(chosen, reveal);
  scrollToName();
  draw(chosen, reveal);
  writeAddress();
}

// The nearest row after the chosen one that passes the test, going round the end.
// With a `direction` of -1 it goes back, and with a `skip` of 0 the chosen one may pass.
function next(passes, direction = 1, skip = 1) {
  for (let n = skip; n < allRows.length + skip; n++) {
    const row = allRows.at(((chosen?.index ?? 0) + direction * n) % allRows.length);
    if (passes(row)) return row;
  }
}

const nextMatch = (direction, skip) => next((row) => matches.has(row), direction, skip);
const by = (n) => () => rows[Math.max(0, Math.min(rows.indexOf(chosen) + n, rows.length - 1))];
const KEYS = {
  ArrowDown: by(1),
  ArrowRight: by(1),
  " ": by(1),
  j: by(1),
  ArrowUp: by(-1),
  ArrowLeft: by(-1),
  k: by(-1),
  PageDown: () => by(reveal ? 1 : 25)(), // What a presenter's clicker sends.
  PageUp: () => by(reveal ? -1 : -25)(),
  Home: () => rows[0],
  End: () => rows.at(-1),
  c: () => chosen.cause,
  f: () => next((row) => row.slot && isTrouble(row)),
  n: () => nextMatch(1),
  N: () => nextMatch(-1),
  l: () => change(() => toggleLayers(chosen.shape === "layer" ? chosen.cause : chosen)),
  L: () => change(toggleAllLayers),
  r: () => ((reveal = !reveal), chosen),
  i: () => (document.querySelector("aside").toggleAttribute("hidden"), chosen),
  "/": () => search.select(),
};

// The address is #8, or with filters #8&process=apis.
function writeAddress() {
  const given = new URLSearchParams(Object.entries(filters).filter(([, name]) => name));
  const address = `#${[chosen.label, `${given}`].filter(Boolean).join("&")}`;
  if (location.hash !== address) history.replaceState(null, "", address);
}

function readAddress() {
  const given = new URLSearchParams(location.hash.slice(1));
  for (const kind in filters) filters[kind] = given.get(kind) ?? "";
  rearrange();
  const usual = trace.opensAtFailure ? (rows.find(isTrouble) ?? rows.at(-1)) : rows[0];
  choose(rowLabelled.get([...given.keys()][0]) ?? usual ?? allRows[0]);
}

document.addEventListener("keydown", (event) => {
  const { target, key } = event;
  if (target === search) {
    if (key === "Enter") choose(nextMatch(event.shiftKey ? -1 : 1));
    if (key === "Escape") (event.preventDefault(), scroller.focus());
    return;
  }
  const isForControl = target.matches("select") || (target.matches("button") && key === " ");
  if (chosen && KEYS[key] && !(isForControl || event.ctrlKey || event.metaKey || event.altKey)) {
    event.preventDefault();
    choose(KEYS[key]());
  }
});
// A button does what its key does, or goes to the row that it names.
document.addEventListener("click", ({ target }) => {
  const { key, number } = target.closest("button")?.dataset ?? {};
  if (chosen && key) choose(KEYS[key]());
  if (number) choose(rowLabelled.get(number));
});
search.addEventListener("input", () => {
  findMatches();
  choose(rowSearchedFor() ?? nextMatch(1, 0) ?? chosen);
});
for (const kind in filters) {
  byId(kind).addEventListener("change", () => change(() => (filters[kind] = byId(kind).value)));
}
byId("unfilter").addEventListener("click", () => change(clearFilters));
byId("diagram").addEventListener("click", (event) => {
  const y = event.clientY - scroller.getBoundingClientRect().top + scroller.scrollTop;
  choose(slots[bisect(slots, (slot) => slot.top + slot.height > y)]?.row);
  if (event.target.closest(".toggle")) KEYS.l();
});
scroller.addEventListener("scroll", () => draw(chosen, reveal));
new ResizeObserver(() => (placeLanes(), chosen?.slot && choose(chosen))).observe(scroller);
window.addEventListener("hashchange", readAddress);

document.title = `${trace.title} · binderpy trace`;
byId("title").textContent = trace.title;
byId("summary").textContent = [
  count(stepsIn(allRows), "step"),
  duration(allRows.reduce((last, row) => Math.max(last, row.end ?? row.start), 0)),
].join(" · ");
byId("notes").append(...trace.notes.map((note) => html("p", {}, note)));
byId("all-layers").hidden = !callsWithLayers.length;
if (callsWithLayers.length <= FEW_CALLS) toggleAllLayers();
fillFilterMenus();
drawLegend();
readAddress();
scroller.focus();
