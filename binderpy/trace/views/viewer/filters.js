// Which rows are drawn: those of one process or interface, and the layers of the calls that are open.

const filters = { process: "", interface: "" };
const openCalls = new Set();
const FEW_CALLS = 5; // With no more calls than this, a page of layers starts with all of them open.

const isCall = (row) => row.code !== undefined;
const interfaceOf = (row) => (isCall(row) ? row.name.split(".")[0] : "");
const callsWithLayers = allRows.filter((row) => row.layers.length);

function isShown(row) {
  if (row.shape === "layer") return openCalls.has(row.cause) && isShown(row.cause);
  return (
    (!filters.process || [row.fromLane.short, row.toLane?.short].includes(filters.process)) &&
    (!filters.interface || interfaceOf(row) === filters.interface)
  );
}

function toggleLayers(call) {
  if (!openCalls.delete(call) && call.layers.length) openCalls.add(call);
}

function toggleAllLayers() {
  if (openCalls.size) openCalls.clear();
  else callsWithLayers.forEach((call) => openCalls.add(call));
}

function clearFilters() {
  for (const kind in filters) filters[kind] = "";
}

// Opens its call and lifts the filters, as far as it takes to draw this row.
function uncover(row) {
  if (row.shape === "layer") openCalls.add(row.cause);
  if (!isShown(row)) clearFilters();
}

function fillFilterMenus() {
  const ordinary = allRows.filter((row) => row.shape !== "layer");
  const choices = {
    process: ordinary.flatMap((row) => [row.fromLane.short, row.toLane?.short]),
    interface: ordinary.map(interfaceOf).sort(),
  };
  for (const [kind, names] of Object.entries(choices)) {
    const options = [...new Set(names.filter(Boolean))].map((name) => new Option(name, name));
    byId(kind).append(...options);
  }
}

function showFilters() {
  const given = Object.entries(filters).filter(([, name]) => name);
  for (const kind in filters) byId(kind).value = filters[kind];
  byId("filtered").hidden = !given.length;
  byId("filtered").firstChild.textContent =
    `Filtered by ${given.map((pair) => pair.join(" ")).join(" and ")}: ` +
    `${stepsIn(rows)} of ${count(stepsIn(allRows), "step")}. ` +
    "Numbers and causes are those of the whole trace. ";
}
