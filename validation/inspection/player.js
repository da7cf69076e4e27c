// The state at each row, and the controls. Row 0 is the state before the table's first event.

const byId = (id) => document.getElementById(id);
const run = JSON.parse(byId("run").textContent);
const { rows, names, chain, petal, landmarks } = run;
const lastRow = rows.number.length - 1;
const position = rows.time ?? rows.number;
const along = rows.time ? "time" : "move number";

const meanWait = rows.time && (rows.time[lastRow] - rows.time[0]) / (rows.number[lastRow] - rows.number[0]);
const pauses = new Set(landmarks.pause);
const discards = new Set(landmarks.discard);
// How long a row may stay on the screen, and how long a pause must, beside an ordinary event.
const LONGEST_HOLD = 30, PAUSE_HOLD = 10;

let scene, plot, overview;
let current = 0;
let animation = null;

// The pictures are drawn to the page's width, so that their text keeps its size on a phone.
function layOut() {
  scene = makeScene(byId("scene"), chain, petal, names.monomer);
  plot = makePlot(byId("plot"), run.path, along);
  for (const [lane, [kind, found]] of Object.entries(landmarks).entries()) {
    plot.tick(kind, lane, found.map((row) => position[row]));
  }
  overview = run.outline && makePlot(byId("overview"), run.outline, along);
  overview?.shade(position[0], position[lastRow]);
  show(current);
}

const isInTransit = (row) => rows.state[row] > petal.shared && rows.state[row] < names.state.length - 1;

// A selection by site leaves gaps between rows.
const follows = (row) => rows.number[row] === rows.number[row - 1] + 1;

// The time until the next event, or 0 if that is not known.
const waitAfter = (row) => (rows.time && follows(row + 1) ? rows.time[row + 1] - rows.time[row] : 0);

function holdOf(row) {
  const least = pauses.has(row) ? PAUSE_HOLD : 1;
  return Math.min(Math.max(waitAfter(row) / meanWait || 0, least), LONGEST_HOLD);
}

function describeWait(row) {
  const wait = waitAfter(row);
  if (!wait) return "";
  return wait.toPrecision(2) + (wait > 2 * meanWait ? ` (${grouped(Math.round(wait / meanWait))}× mean)` : "");
}

// The reaction of the mechanism's picture that a row fired, or -1.
function reactionAt(row) {
  if (!row || !rows.step) return -1;
  // The release, and a first monomer's step with a name of its own, come after the petal's steps.
  const step = rows.step[row];
  if (step >= petal.steps) return -1;
  return 2 * step + Number(names.direction[rows.direction[row]] === "backward");
}

// How the tip changed: 1 if a monomer came, -1 if one left, and otherwise 0.
function arrivalAt(row) {
  if (!follows(row)) return Math.sign(rows.change[row] ?? 0);
  const tip = (at) => (isInTransit(at) ? rows.site[at] : rows.length[at]);
  return Math.sign(tip(row) - tip(row - 1));
}

function stateAt(row) {
  // A removal needs no undoing: its letter lies past the length until another takes its place.
  const copy = chain.copy.slice();
  const added = chain.additions;
  for (let i = 0; i < added.row.length && added.row[i] <= row; i++) {
    copy[added.site[i] - chain.first] = added.monomer[i];
  }
  const [length, site, state] = [rows.length[row], rows.site[row], rows.state[row]];
  const released = state === names.state.length - 1;
  const transit = isInTransit(row);
  const shared = state > 0 && state <= petal.shared ? names.state[state] : null;
  // A completed state is the start of the petal ahead, and the end of the one behind.
  const petalState = state > 0 ? state + 1 : Number(site > 0 && site <= length);
  const [monomer, arrival] = [rows.monomer[row], arrivalAt(row)];
  return { copy, length, site, released, transit, shared, petalState, monomer, arrival };
}

function show(row) {
  current = Math.max(0, Math.min(lastRow, row));
  const now = stateAt(current);
  const name = (column) => names[column]?.[rows[column][current]] ?? "";
  const readout = {
    number: grouped(rows.number[current]),
    time: rows.time?.[current].toPrecision(9),
    step: `${name("step")} ${name("direction")}`,
    length: grouped(now.length),
    state: name("state"),
    monomer: now.monomer < 0 ? "" : `${name("monomer")} at site ${grouped(now.site)}`,
    wait: describeWait(current),
    f: rows.f?.[current] ?? "",
  };
  for (const [id, text] of Object.entries(readout)) {
    const field = byId(`now-${id}`);
    if (field) field.textContent = field.title = text;
  }
  const backward = name("direction") === "backward";
  const caption = pauses.has(current) ? "pause" : discards.has(current) ? "discard" : "";
  const before = follows(current) ? stateAt(current - 1) : now;
  scene.show({ ...now, step: current ? name("step") : "", backward, caption }, before);
  for (const kind of Object.keys(landmarks)) {
    byId(`next-${kind}`).disabled = nextLandmark(kind, 1) === undefined;
    byId(`previous-${kind}`).disabled = nextLandmark(kind, -1) === undefined;
  }
  lightUp(byId("petal"), "state", now.released ? -1 : now.petalState);
  lightUp(byId("petal"), "reaction", reactionAt(current));
  plot.mark(position[current], now.length);
  overview?.mark(position[current], now.length);
  byId("scrub").value = current;
  byId("scrub").setAttribute("aria-valuetext", `${run.unit} ${readout.number}`);
}

function lastRowUpTo(column, value) {
  let [low, high] = [0, lastRow];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (column[middle] <= value) low = middle;
    else high = middle - 1;
  }
  return low;
}

function nextMove(direction) {
  let row = current + direction;
  while (row > 0 && row < lastRow && !rows.change[row]) row += direction;
  return row;
}

function nextLandmark(kind, direction) {
  const found = landmarks[kind];
  return direction > 0 ? found.find((row) => row > current) : found.findLast((row) => row < current);
}

const jumpTo = (kind, direction) => go(nextLandmark(kind, direction) ?? current);

function pause() {
  cancelAnimationFrame(animation);
  animation = null;
  byId("play").textContent = "Play";
}

function go(row) {
  pause();
  show(row);
}

function playOrPause() {
  if (animation !== null) return pause();
  if (current === lastRow) show(0);
  let owed = 0;
  let before = null;
  const frame = (clock) => {
    // A tab that was hidden resumes where it was.
    owed += (Math.min(clock - (before ?? clock), 250) / 1000) * byId("speed").value;
    before = clock;
    let row = current;
    while (row < lastRow && owed >= holdOf(row)) owed -= holdOf(row++);
    if (row !== current) show(row);
    if (current === lastRow) pause();
    else animation = requestAnimationFrame(frame);
  };
  byId("play").textContent = "Pause";
  animation = requestAnimationFrame(frame);
}

byId("first").onclick = () => go(0);
byId("back").onclick = () => go(current - 1);
byId("play").onclick = playOrPause;
byId("step").onclick = () => go(current + 1);
byId("last").onclick = () => go(lastRow);
byId("scrub").max = lastRow;
byId("scrub").oninput = (event) => go(event.target.valueAsNumber);
for (const kind of Object.keys(landmarks)) {
  byId(`next-${kind}`).onclick = () => jumpTo(kind, 1);
  byId(`previous-${kind}`).onclick = () => jumpTo(kind, -1);
}
byId("goto-form").onsubmit = (event) => {
  event.preventDefault();
  go(lastRowUpTo(rows.number, byId("goto").valueAsNumber));
  event.target.reset();
  byId("play").focus({ preventScroll: true }); // which gives the keys back to the player
};

let draggedTo;
byId("scene").onpointerdown = (event) => {
  pause();
  byId("scene").setPointerCapture(event.pointerId);
  draggedTo = event.clientX;
};
byId("scene").onpointermove = (event) => {
  if (!byId("scene").hasPointerCapture(event.pointerId)) return;
  scene.pan(draggedTo - event.clientX);
  draggedTo = event.clientX;
};
byId("scene").onwheel = (event) => {
  if (Math.abs(event.deltaX) <= Math.abs(event.deltaY)) return;
  event.preventDefault();
  scene.pan(event.deltaX);
};
byId("plot").onpointerdown = (event) => {
  byId("plot").setPointerCapture(event.pointerId);
  byId("plot").onpointermove(event);
};
byId("plot").onpointermove = (event) => {
  if (byId("plot").hasPointerCapture(event.pointerId)) {
    go(lastRowUpTo(position, plot.valueAt(event)));
  }
};

// The keys mean the same wherever the focus is, except while a number is typed. Enter presses a button.
document.onkeydown = (event) => {
  const { key, shiftKey, target } = event;
  if (event.ctrlKey || event.altKey || event.metaKey) return;
  if (target.matches("#goto") && key !== " ") return;
  const direction = shiftKey ? -1 : 1;
  const jump = Math.ceil(lastRow / 20);
  const action = {
    " ": playOrPause,
    ArrowLeft: () => go(shiftKey ? nextMove(-1) : current - 1),
    ArrowRight: () => go(shiftKey ? nextMove(1) : current + 1),
    PageUp: () => go(current - jump),
    PageDown: () => go(current + jump),
    Home: () => go(0),
    End: () => go(lastRow),
    e: () => jumpTo("error", direction),
    p: () => jumpTo("pause", direction),
    d: () => "discard" in landmarks && jumpTo("discard", direction),
  }[key.length === 1 ? key.toLowerCase() : key];
  if (action) {
    event.preventDefault();
    action();
  }
};

// A button is pressed when Space comes up again.
document.onkeyup = (event) => {
  if (event.key === " ") event.preventDefault();
};

window.onresize = layOut;
layOut();
