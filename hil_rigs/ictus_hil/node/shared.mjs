// The words of memory that the two threads share.
export const SLOT = {
  wake: 0, // changes whenever the worker has something new to look at
  backlog: 1, // bytes received and not yet read
  ctrlCs: 2, // how many of those are Ctrl-C
  call: 3, // counts entries to and exits from Python, so it is odd while Python runs
  interrupted: 4, // a KeyboardInterrupt was raised in running code for the first waiting Ctrl-C
  watchdogMs: 5,
  feeds: 6,
};
export const SLOT_COUNT = Object.keys(SLOT).length;
export const [CTRL_A, CTRL_B, CTRL_C, CTRL_D] = [1, 2, 3, 4];
