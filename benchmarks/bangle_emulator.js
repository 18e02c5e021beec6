// Drives the real Espruino firmware, compiled to JavaScript, as tests/support/bangle.js is driven.
const fs = require("fs"), path = require("path"), vm = require("vm");
const FILES = ["emulator_banglejs2.js", "emu_banglejs2.js", "common.js"];
const source = FILES.map(name => fs.readFileSync(path.join(process.argv[2], name), "utf8")).join("\n");
const build = vm.runInThisContext(`(function (Date, setTimeout, console, jsUpdateGfx, onConsoleOutput, require, __dirname, post) {
  ${source}
  hwPinValue[BTN1] = 1; // a pressed button would skip the boot code
  return { Module, flashMemory, DEVICE, jsInit, jsIdle, hear: listener => { jsRXCallback = listener; } };
})`);
let clockS = 0, printed = "", watch;

class WatchDate extends Date {
  static now() { return 1000 * clockS; }
}

function pass(seconds) {
  for (let step = 0; step < 10 * seconds; step++) {
    clockS += 0.1;
    watch.jsIdle();
  }
}

// The memory is lost, and the flash stays.
async function powerOn() {
  const flash = watch?.flashMemory, nothing = () => {};
  const quiet = { log: nothing, warn: nothing, error: console.error };
  watch = build(WatchDate, nothing, quiet, nothing, nothing, require, process.argv[2], nothing);
  await new Promise(setImmediate); // it sets itself up in promises
  if (flash) watch.flashMemory.set(flash);
  watch.hear(code => { printed += String.fromCharCode(code); });
  watch.jsInit();
  pass(5);
}

function type(keys) {
  for (let at = 0; at < keys.length; at++) {
    watch.Module._jshPushIOCharEvent(watch.DEVICE, keys.charCodeAt(at));
    if (at % 64 === 63 || keys[at] === "\n") watch.jsIdle();
  }
}

function said() {
  const answer = printed;
  printed = "";
  return answer;
}

const actions = {
  async set(changes) {
    clockS = changes.clockS ?? clockS;
    if (!watch) {
      await powerOn();
      type("\x10Bangle.factoryReset()\n"); // writes the stock bootloader and apps
      type('\x10require("Storage").writeJSON("welcome.json",{welcomed:true})\n');
      actions.type("\x10load()\n");
    }
    return { clockS };
  },
  reset: powerOn,
  type(keys) {
    type(keys);
    if (keys.endsWith("load()\n")) pass(3);
    return said();
  },
  feel(rows) {
    for (const [timeS, x, y, z] of rows) {
      clockS = Math.max(clockS, timeS);
      type(`\x10Bangle.emit("accel",{x:${x},y:${y},z:${z}})\n`);
    }
    return said();
  }
};

require("readline").createInterface({ input: process.stdin }).on("line", async line => {
  const [action, ...values] = JSON.parse(line);
  process.stdout.write(JSON.stringify(await actions[action](...values) ?? null) + "\n");
});
