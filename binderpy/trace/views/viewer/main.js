// Choosing an event: by keyboard, by pointer, by search, or by #number in the address.

const search = document.getElementById("search");
let chosen;
let reveal = false;

function choose(row) {
  if (!row) return;
  chosen = row;
  const { top, height } = row.slot;
  const [from, view] = [scroller.scrollTop, scroller.clientHeight];
  if (top < from - view || top > from + 2 * view) scroller.scrollTop = top - view / 2;
  else if (top < from + TOP + 20) scroller.scrollTop = top - TOP - 20;
  else if (top + height > from + view - 60) scroller.scrollTop = top + height - view + 60;
  const { x } = lanes[Math.min(row.from, row.to ?? row.from)];
  const left = scroller.scrollLeft;
  if (x < left + 60 || x > left + scroller.clientWidth - 200) scroller.scrollLeft = x - 200;
  inspect(row);
  draw(chosen, reveal);
}

// The next row after the chosen one that passes the test, going round the end.
function next(passes, skip = 1) {
  const start = chosen ? chosen.number - rows[0].number + skip : 0;
  for (let n = 0; n < rows.length; n++) {
    const row = rows[(start + n) % rows.length];
    if (passes(row)) return row;
  }
}

function find(skip) {
  const wanted = search.value.toLowerCase();
  const words = (row) => [row.name, row.gist, row.failure, row.answer, row.details].join(" ");
  const found = next((row) => words(row).toLowerCase().includes(wanted), skip);
  search.classList.toggle("missed", !found);
  choose(found);
}

const by = (n) => () =>
  rows[Math.max(0, Math.min(chosen.number - rows[0].number + n, rows.length - 1))];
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
  c: () => chosen.cause && rowNumbered(chosen.cause),
  f: () => next(isTrouble),
  r: () => ((reveal = !reveal), chosen),
  i: () => (document.querySelector("aside").toggleAttribute("hidden"), chosen),
  "/": () => search.select(),
};

document.addEventListener("keydown", (event) => {
  if (event.target === search) {
    if (event.key === "Enter") find(1);
    if (event.key === "Escape") scroller.focus();
  } else if (chosen && KEYS[event.key] && !(event.ctrlKey || event.metaKey || event.altKey)) {
    event.preventDefault();
    choose(KEYS[event.key]());
  }
});
search.addEventListener("input", () => find(0));
document.getElementById("diagram").addEventListener("click", (event) => {
  const y = event.clientY - scroller.getBoundingClientRect().top + scroller.scrollTop;
  choose(slots[bisect(slots, (slot) => slot.top + slot.height > y)]?.row);
});
document.getElementById("inspector").addEventListener("click", (event) => {
  if (event.target.dataset.number) choose(rowNumbered(Number(event.target.dataset.number)));
});
scroller.addEventListener("scroll", () => draw(chosen, reveal));
new ResizeObserver(() => (placeLanes(), draw(chosen, reveal))).observe(scroller);
const chooseByAddress = () =>
  choose(rows.length && (rowNumbered(Number(location.hash.slice(1))) ?? rows[0]));
window.addEventListener("hashchange", chooseByAddress);

document.title = `${trace.title} · binderpy trace`;
document.getElementById("title").textContent = trace.title;
document.getElementById("summary").textContent = [
  count(rows.length, "step"),
  count(lanes.length, "process", "processes"),
  duration(slots.at(-1)?.time ?? 0),
].join(" · ");
document.getElementById("notes").append(...trace.notes.map((note) => html("p", {}, note)));
drawLegend();
placeLanes();
chooseByAddress();
scroller.focus();
