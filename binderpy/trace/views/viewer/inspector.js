// The panel that tells all about the chosen event.

const KINDS = {
  call: "Two-way transaction",
  oneway: "Oneway transaction",
  socket: "Request on a Unix socket",
  fork: "New process",
  signal: "Signal",
  notice: "Death notice",
  death: "Death",
  step: "Step",
  mark: "Instant",
  layer: "Layer of a call",
};
const MAX_EFFECTS = 12;

const count = (n, noun, plural = `${noun}s`) =>
  `${n.toLocaleString("en")} ${n === 1 ? noun : plural}`;

function duration(ms) {
  if (ms < 1) return `${Math.round(ms * 1000)} µs`;
  return ms < 1000 ? `${ms.toFixed(ms < 100 ? 1 : 0)} ms` : `${(ms / 1000).toFixed(2)} s`;
}

const section = (title, ...content) => [html("h3", {}, title), ...content.flat()];
const breakable = (text) => text.split(/(?<=[./:])/).flatMap((part) => [part, html("wbr", {})]);
const pair = ([name, text]) => [html("dt", {}, name), html("dd", {}, breakable(text ?? ""))];
const pairs = (items) => html("dl", {}, items.flatMap(pair));
const route = (stops) =>
  html(
    "div",
    { class: "route" },
    stops.flatMap((stop, index) => [index > 0 && "→", stop]),
  );
const link = (row) =>
  html("button", { class: "link", "data-number": row.label }, `${row.label}  ${row.name}`);

function place(lane, pid, thread) {
  const where = thread ? `pid ${pid} · ${thread}` : `pid ${pid}`;
  return html("div", { style: hueOfLane(lane) }, html("b", {}, lane.name), where);
}

function causedBy({ cause, causeNumber, hiddenCause = "" }) {
  const absent = `${causeNumber}  ${hiddenCause} (not in this page)`;
  return causeNumber && html("p", { class: "cause" }, "Caused by ", cause ? link(cause) : absent);
}

function facts(row) {
  const said = [`at ${duration(row.start)}`];
  if (row.end === undefined) said.push("did not finish");
  else if (row.end > row.start) said.push(`took ${duration(row.end - row.start)}`);
  if (row.code !== undefined) said.push(`code ${row.code}`, `node ${row.node}`);
  return html("p", { class: "quiet" }, said.join(" · "));
}

// The bytes, coloured by field. Pointing at a field or its bytes, or Tab, lights up both.
function parcel({ hex, fields }, size) {
  const length = hex.length / 2;
  const [leafAt, tints] = [[], []];
  const isDivided = (index) => fields[index + 1]?.[5] > fields[index][5];
  let leaves = 0;
  fields.forEach(([, , start, end], index) => {
    tints[index] = isDivided(index) ? "" : hue(1 + (leaves++ % 6));
    for (let at = start; at < Math.min(end, length); at++) leafAt[at] = index;
  });
  const dump = html("div", { class: "hex" });
  const words = [];
  for (let at = 0; at < length; at += 4) {
    if (at % 16 === 0) dump.append(html("i", {}, `${at ? "\n" : ""}${`${at}`.padStart(3)}`));
    const word = html("span", { style: tints[leafAt[at]] ?? "" }, hex.slice(2 * at, 2 * at + 8));
    word.onmouseenter = () => light(leafAt[at]);
    words.push(word);
    dump.append(" ", word);
  }
  const lines = fields.map(([name, type, start, end, text, depth], index) => {
    const line = html(
      "div",
      {
        class: "field",
        tabindex: 0,
        style: tints[index],
        title: `${type}, ${count(end - start, "byte")}: ${text}`,
      },
      html("i", {}, `${start}`.padStart(4, "\u00a0")),
      html("b", { style: `margin-left: ${depth * 12}px; font-weight: ${depth ? 400 : 600}` }, name),
      html("span", {}, type.split(".").at(-1)),
      !isDivided(index) && html("code", {}, text),
    );
    line.onmouseenter = line.onfocus = () => light(index);
    return line;
  });
  function light(index) {
    const [, , start, end] = fields[index] ?? [];
    words.forEach((word, n) => word.classList.toggle("lit", 4 * n >= start && 4 * n < end));
    lines.forEach((line, n) => line.classList.toggle("lit", n === index));
  }
  return html(
    "div",
    {},
    length > 0 && dump,
    length < size && html("p", { class: "quiet" }, `These are its first ${count(length, "byte")}.`),
    length > 0 &&
      !fields.length &&
      html("p", { class: "quiet" }, "No AIDL file was found that describes it."),
    html("div", { class: "fields" }, lines),
  );
}

function translations(captured, part) {
  const stop = ([who, what]) => html("div", {}, html("b", {}, what), `in ${who}`);
  const routes = (captured?.binders ?? []).slice(0, 50).map((stops) => route(stops.map(stop)));
  return routes.length ? section(`Binders in the ${part}`, routes) : [];
}

function inspect(row) {
  const { effects, layers } = row;
  const opens = `${openCalls.has(row) ? "Close" : "Open"} its ${count(layers.length, "layer")}`;
  const more = effects.length - MAX_EFFECTS;
  const code = [
    ["function", row.function],
    ["file", row.file],
  ];
  const uncaptured = `${count(row.size ?? 0, "byte")}. Parcels are kept only while a trace asks for them: amctl trace -- COMMAND.`;
  const replySize = row.replySize ? count(row.replySize, "byte") : "not delivered";
  const parts = [
    html("div", { class: `kind ${row.shape}` }, `${row.label} · ${KINDS[row.shape]}`),
    html("h2", {}, row.name),
    causedBy(row),
    route([
      place(row.fromLane, row.pid, row.thread),
      ...(row.toLane ? [place(row.toLane, row.toPid, row.toThread)] : []),
    ]),
    facts(row),
    row.failure && html("p", { class: "failure" }, row.failure),
    row.shape === "death" && html("p", { class: "failure" }, row.gist),
    layers.length > 0 && html("button", { "data-key": "l" }, opens),
    row.details && section(isCall(row) ? "Arguments" : "Details", pairs(row.details)),
    row.stack && section("The main thread's stack", html("pre", {}, row.stack)),
    row.result && section("Result", pairs(row.result)),
    row.function && section("Code that ran", pairs(code)),
    translations(row.request, "request"),
    translations(row.reply, "reply"),
    row.request &&
      section(`Request Parcel · ${count(row.size, "byte")}`, parcel(row.request, row.size)),
    isCall(row) && !row.request && section("Request Parcel", html("p", { class: "quiet" }, uncaptured)),
    row.reply && section(`Reply Parcel · ${replySize}`, parcel(row.reply, row.replySize)),
    effects.length > 0 && section("Led to", effects.slice(0, MAX_EFFECTS).map(link)),
    more > 0 && html("p", { class: "quiet" }, `and ${more} more`),
  ];
  const inspector = byId("inspector");
  inspector.replaceChildren(...parts.flat().filter(Boolean));
  inspector.scrollTop = 0;
}
