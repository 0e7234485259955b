// The simulated board's hardware: the serial input, Ctrl-C, the watchdog and the power switch.
// MicroPython runs in a worker thread, so all of these work while Python is stuck in a loop.
import { MessageChannel, Worker } from "node:worker_threads";
import { writeSync } from "node:fs";
import { CTRL_C, SLOT, SLOT_COUNT } from "./shared.mjs";

const TICK_MS = 20;
const INTERRUPT_AFTER_MS = 100;
const BACKLOG_BYTES = 4 << 20;

const settings = JSON.parse(process.argv[2]);
const shared = new Int32Array(new SharedArrayBuffer(4 * SLOT_COUNT));
const { port1: input, port2 } = new MessageChannel();
const worker = new Worker(new URL("./board.mjs", import.meta.url), {
  workerData: { settings, shared, input: port2 },
  transferList: [port2],
});

// The parent starts a new process for every way out but its own death.
function powerOff(reason) {
  try {
    writeSync(2, `\n${reason}\n`);
  } finally {
    process.kill(process.pid, "SIGKILL");
  }
}

let interrupt = null;
worker.on("message", (message) => (message.reset ? powerOff("reset") : (interrupt = message)));
worker.on("error", (error) => powerOff(String(error).replaceAll("\n", " ")));

function wakeWorker() {
  Atomics.add(shared, SLOT.wake, 1);
  Atomics.notify(shared, SLOT.wake);
}

process.stdin.on("end", () => powerOff("orphaned"));
process.stdin.on("data", (chunk) => {
  if (Atomics.load(shared, SLOT.backlog) > BACKLOG_BYTES) chunk = chunk.filter((b) => b === CTRL_C);
  for (let at = chunk.indexOf(CTRL_C); at >= 0; at = chunk.indexOf(CTRL_C, at + 1)) {
    Atomics.add(shared, SLOT.ctrlCs, 1);
  }
  Atomics.add(shared, SLOT.backlog, chunk.length);
  input.postMessage(new Uint8Array(chunk));
  wakeWorker();
});

// Returns a function that tells how long it has been given the same value. It counts ticks, so
// time in which the whole process was suspended is not held against the program.
function stopwatch() {
  let last, elapsed;
  return (value) => {
    elapsed = value === last ? elapsed + TICK_MS : 0;
    last = value;
    return elapsed;
  };
}

const unfedFor = stopwatch();
const ignoredFor = stopwatch();
setInterval(() => {
  // A forked child of the parent can hold our input open after the parent has died.
  if (process.ppid !== settings.parent) powerOff("orphaned");

  const timeout = Atomics.load(shared, SLOT.watchdogMs);
  if (unfedFor(Atomics.load(shared, SLOT.feeds)) >= timeout && timeout) powerOff("watchdog");

  const call = Atomics.load(shared, SLOT.call);
  const waiting = call % 2 !== 0 && Atomics.load(shared, SLOT.ctrlCs) > 0;
  const unanswered = waiting && !Atomics.load(shared, SLOT.interrupted);
  if (ignoredFor(unanswered ? call : NaN) >= INTERRUPT_AFTER_MS && interrupt) {
    Atomics.store(shared, SLOT.interrupted, 1);
    for (const [index, value] of interrupt.writes) Atomics.store(interrupt.words, index, value);
    wakeWorker();
  }
}, TICK_MS);
