// What the keys, buttons and pointer do. A change shows only once the database has it.

import { Clock, lasting } from "./clock.js";
import { FlagList } from "./list.js";
import { get, post } from "./server.js";
import { Viewer } from "./viewer.js";

const REFRESH_MS = 4000;
const $ = (id) => document.getElementById(id);

const state = { review: null, clock: null, selected: null };
const viewer = new Viewer(state);
const list = new FlagList($("flags"), (id) => inTurn(() => select(flagWith(id))));
const flagWith = (id) => state.review.flags.find((flag) => flag.id === id);
let pointer = null;
let drag = null;
let turn = Promise.resolve();
let noteOf = null;

function complain(error) {
  Object.assign($("problem"), { textContent: error.message, hidden: false });
}

// Keys act in the order in which they were pressed, however slow the disk.
function inTurn(action) {
  turn = turn.then(action).catch(complain);
}

function go(boot, start) {
  viewer.show(boot, start).catch(complain);
}

function goTo(flag, edge) {
  go(flag.boot, flag[edge] - viewer.seconds / 2);
}

function select(flag) {
  if (!flag) return;
  state.selected = flag;
  list.select(flag.id);
  describe();
  goTo(flag, "onset");
}

function describe() {
  const { selected: flag, review, clock } = state;
  const left = review.flags.filter(({ verdict }) => !verdict).length;
  const seizures = review.flags.filter(({ verdict }) => verdict === "seizure").length;
  const all = review.flags.length;
  $("progress").textContent = all
    ? `${all - left} of ${all} judged · ${seizures} seizure${seizures === 1 ? "" : "s"}`
    : "No seizure flags";
  $("judging").disabled = !flag;
  for (const button of document.querySelectorAll(".verdict")) {
    button.setAttribute("aria-pressed", button.dataset.action === flag?.verdict);
  }
  if (document.activeElement !== $("note") || noteOf !== flag?.id) $("note").value = flag?.remark ?? "";
  noteOf = flag?.id;
  const facts = flag && [
    `${flag.missed ? "Missed seizure" : "Flag"} ${flag.id}`,
    `${lasting(flag.end - flag.onset)} from ${clock.time(flag.unix)}`,
    ...flag.facts,
  ];
  $("flag").textContent = $("flag").title = facts?.join(" · ") ?? "";
}

function update(flags) {
  state.review.flags = flags.sort((a, b) => a.unix - b.unix || a.id - b.id);
  state.selected = flagWith(state.selected?.id) ?? null;
  list.show(flags, state.clock);
  describe();
  if (!drag) viewer.draw();
}

async function save(address, change, what) {
  $("saved").textContent = "";
  const saved = await post(address, change).catch(({ message }) => {
    throw new Error(`Not saved. ${message}`);
  });
  const others = state.review.flags.filter(({ id }) => id !== saved.id);
  const removed = saved.missed && saved.verdict === "false";
  update(removed ? others : [...others, saved]);
  $("problem").hidden = true;
  $("saved").textContent = `Saved ${saved.id}: ${removed ? "removed" : what}`;
  return saved;
}

async function judge(verdict) {
  const flag = state.selected;
  if (!flag) return;
  await save(`flags/${flag.id}`, { verdict }, verdict === "none" ? "no verdict" : verdict);
  if (verdict === "none") return;
  const waiting = state.review.flags.filter((other) => !other.verdict);
  select(waiting.find(({ unix }) => unix >= flag.unix) ?? waiting[0]);
}

function step(by) {
  const { flags } = state.review;
  select(flags[state.selected ? flags.indexOf(state.selected) + by : 0]);
}

async function move(edge, seconds = pointer?.() ?? viewer.start + viewer.seconds / 2) {
  const flag = state.selected;
  if (flag?.boot !== viewer.boot) return;
  await save(`flags/${flag.id}`, { [edge]: seconds }, edge).finally(() => viewer.draw());
}

function askMissed() {
  const { page } = viewer;
  const { clock } = state;
  const form = $("missed").querySelector("form");
  const seconds = pointer?.() ?? page.start;
  const unix = page.unix + seconds - page.start;
  const input = form.elements.onset;
  form.reset();
  input.type = clock.kind === "elapsed" ? "number" : "datetime-local";
  input.valueAsNumber = Math.floor(clock.wall(unix)) * (clock.kind === "elapsed" ? 1 : 1000);
  $("when").textContent = clock.kind === "elapsed" ? "Onset in seconds" : `Onset (${clock.zone(unix)})`;
  const offered = input.value;
  form.onsubmit = ({ submitter }) => {
    if (submitter.value !== "add") return;
    const typed = clock.kind === "elapsed"
      ? input.valueAsNumber
      : new Date(input.value + (clock.kind === "local" ? "" : "Z")) / 1000;
    const when = input.value === offered ? { boot: page.boot, onset: seconds } : { unix: typed };
    const length = form.elements.namedItem("length").valueAsNumber;
    const missed = { ...when, length, note: form.elements.note.value };
    inTurn(async () => select(flagWith((await save("missed", missed, "missed seizure")).id)));
  };
  $("missed").showModal();
}

const actions = {
  back: (event) => go(viewer.boot, viewer.start - (event.shiftKey ? 1 : viewer.seconds)),
  forward: (event) => go(viewer.boot, viewer.start + (event.shiftKey ? 1 : viewer.seconds)),
  larger: () => viewer.changeGain(-1),
  smaller: () => viewer.changeGain(1),
  toOnset: () => state.selected && goTo(state.selected, "onset"),
  toEnd: () => state.selected && goTo(state.selected, "end"),
  next: () => step(1),
  previous: () => step(-1),
  seizure: () => judge("seizure"),
  false: () => judge("false"),
  unsure: () => judge("unsure"),
  none: () => judge("none"),
  onset: () => move("onset"),
  end: () => move("end"),
};
// These take the keyboard, so they cannot wait for their turn: what follows is text.
const prompts = { note: () => $("note").focus(), missed: askMissed, help: () => $("help").showModal() };
const REPEATING = {
  ArrowLeft: "back", ArrowRight: "forward", PageUp: "back", PageDown: "forward",
  ArrowUp: "larger", ArrowDown: "smaller", n: "next", p: "previous",
};
const KEYS = {
  ...REPEATING, Home: "toOnset", End: "toEnd", s: "seizure", f: "false", u: "unsure", c: "none",
  o: "onset", e: "end", t: "note", m: "missed", "?": "help",
};

function act(name, event) {
  if (!viewer.page) return;
  if (name in prompts) prompts[name]();
  else inTurn(() => actions[name](event));
}

addEventListener("keydown", (event) => {
  const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
  if (event.target === $("note") && (key === "Enter" || key === "Escape")) $("note").blur();
  const typing = event.target.closest("input, dialog") || (event.target.closest("select") && key.length > 1);
  if (typing || event.ctrlKey || event.metaKey || event.altKey || !KEYS[key]) return;
  event.preventDefault();
  if (!event.repeat || key in REPEATING) act(KEYS[key], event);
});
addEventListener("click", (event) => {
  const button = event.target.closest("[data-action]");
  if (button) act(button.dataset.action, event);
});
$("settings").addEventListener("change", ({ target }) => {
  target.blur();
  viewer.load().catch(complain);
});

function saveNote() {
  const [id, note] = [noteOf, $("note").value];
  if (!id || note === flagWith(id)?.remark) return;
  const keepTyped = (error) => {
    if (noteOf === id) Object.assign($("note"), { value: note }).focus();
    throw error;
  };
  inTurn(() => save(`flags/${id}`, { note }, "note").catch(keepTyped));
}
$("note").addEventListener("blur", saveNote);
addEventListener("pagehide", saveNote);

const eeg = $("eeg");
const gripAt = (event) => {
  const flag = state.selected;
  return flag && flag.boot === viewer.page?.boot ? viewer.paper.grip(flag, event) : null;
};
eeg.addEventListener("pointerdown", (event) => {
  const edge = event.button ? null : gripAt(event);
  drag = edge && { edge, from: event.offsetX };
  if (drag) eeg.setPointerCapture(event.pointerId);
});
eeg.addEventListener("pointermove", (event) => {
  const { offsetX } = event;
  pointer = () => viewer.paper.secondsAt({ offsetX });
  eeg.style.cursor = drag || gripAt(event) ? "ew-resize" : "crosshair";
  if (drag) viewer.draw({ ...state.selected, [drag.edge]: pointer() });
});
eeg.addEventListener("pointerup", (event) => {
  const [held, seconds] = [drag, viewer.paper.secondsAt(event)];
  drag = null;
  if (held && Math.abs(event.offsetX - held.from) > 2) inTurn(() => move(held.edge, seconds));
  else viewer.draw();
});
eeg.addEventListener("pointercancel", () => {
  drag = null;
  viewer.draw();
});
eeg.addEventListener("pointerleave", () => (pointer = null));
$("context").addEventListener("click", (event) => {
  go(viewer.page.boot, viewer.context.secondsAt(event) - viewer.seconds / 2);
});
$("overview").addEventListener("click", (event) => {
  const unix = viewer.overview.secondsAt(event);
  const nearest = (items, away) => items.reduce((a, b) => (away(b) < away(a) ? b : a), items[0]);
  const pixelsFrom = (flag) => Math.abs(viewer.overview.x(flag.unix) - event.offsetX);
  const flag = nearest(state.review.flags, pixelsFrom);
  const run = nearest(state.review.runs, (run) => Math.max(run.unix - unix, unix - run.unix_end));
  if (flag && pixelsFrom(flag) < 5) inTurn(() => select(flag));
  else go(run.boot, (run.seconds * (unix - run.unix)) / (run.unix_end - run.unix || 1));
});

// `collect` may be adding flags and EEG, and `mark` verdicts.
async function refresh() {
  const review = await get("review");
  state.review = review;
  update(review.flags);
  if (!state.selected && !viewer.page?.channels.length) select(review.flags.find((flag) => !flag.verdict));
  if (state.clock.kind === "local" && !drag) viewer.load().catch(complain);
}

function keepFresh() {
  setTimeout(() => inTurn(() => (document.hidden ? keepFresh() : refresh().finally(keepFresh))), REFRESH_MS);
}

inTurn(async () => {
  const review = await get("review");
  Object.assign(state, { review, clock: new Clock(review.clock) });
  document.title = `${review.name}: review, by Ictus`;
  $("name").textContent = review.name;
  $("notes").textContent = $("notes").title = review.notes.join("; ");
  // The EEG is asked for first, so that it is read while the list is being built.
  state.selected = review.flags.find(({ verdict }) => !verdict) ?? review.flags[0] ?? null;
  if (state.selected) goTo(state.selected, "onset");
  else go(review.runs.at(-1).boot, 0);
  update(review.flags);
  list.select(state.selected?.id);
  keepFresh();
});
