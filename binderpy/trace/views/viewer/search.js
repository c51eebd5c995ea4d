// Finding rows by any of their words, or by number.

const search = byId("search");
let matches = new Set();

function wordsOf(row) {
  const texts = [row.name, row.gist, row.failure, row.answer, row.details, row.stack];
  const places = [row.function, row.file, row.thread, row.toThread];
  return (row.words ??= [...texts, ...places].join(" ").toLowerCase());
}

// The row that has the wanted number, with or without a "#".
const rowSearchedFor = () => rowLabelled.get(search.value.trim().replace(/^#/, ""));

// A layer is found in a closed call too: going there opens the call.
function findMatches() {
  const [wanted, numbered] = [search.value.trim().toLowerCase(), rowSearchedFor()];
  const isMatch = (row) =>
    row === numbered ||
    (isShown(row.shape === "layer" ? row.cause : row) && wordsOf(row).includes(wanted));
  matches = new Set(wanted ? allRows.filter(isMatch) : []);
}

function showMatchCount(chosen) {
  const place = [...matches].indexOf(chosen) + 1;
  const found = place ? `${place} of ${matches.size}` : count(matches.size, "match", "matches");
  byId("found").hidden = !search.value.trim();
  byId("count").textContent = found;
  search.classList.toggle("missed", Boolean(search.value.trim()) && !matches.size);
}
