// A stand-in for a Bangle.js 2: its console, its Storage with the firmware's traps, and its clock.
// Each line of input is [action, ...arguments] as JSON, and is answered with one line.
const node = { process, require };
const RATE_HZ = 12.5, PERIOD = 10; // a swing takes ten samples
const SWING = Array.from({ length: PERIOD }, (_, n) => Math.sin(2 * Math.PI * n / PERIOD));
const CRC = Array.from({ length: 256 }, (_, c) => {
  for (let bit = 0; bit < 8; bit++) c = c & 1 ? 0xedb88320 ^ (c >>> 1) : c >>> 1;
  return c;
});
const flash = new Map();
const world = { clockS: 0, drift: 0, charging: false, onSkin: true, roomBytes: 8e6, hardware: 2 };
let listeners, timers, pulseSensor, typed, printed = "", mustLoad = false;

const bytesOf = data => typeof data === "string" ? Buffer.from(data, "latin1") : Buffer.from(data);
const cut = name => name.slice(0, 28);

const Storage = {
  list: pattern => [...flash.keys()].filter(name => !pattern || pattern.test(name)).reverse(),
  erase: name => void flash.delete(cut(name)),
  read(name, offset = 0, length) {
    return flash.get(cut(name))?.toString("latin1", offset, length ? offset + length : undefined);
  },
  write(name, data, offset = 0, size = 0) {
    const bytes = bytesOf(data);
    if (offset === 0) { // with or without a size, this begins the file anew
      flash.delete(cut(name));
      const used = [...flash.values()].reduce((sum, file) => sum + file.length, 0);
      if (used + (size || bytes.length) > world.roomBytes) throw Error("Unable to find or create file");
      flash.set(cut(name), Buffer.alloc(size || bytes.length, 0xff));
    }
    const file = flash.get(cut(name));
    if (!file) throw Error("Unable to find or create file");
    if (offset + bytes.length > file.length) throw Error("Too much data for file size");
    const there = file.subarray(offset, offset + bytes.length);
    if (!there.equals(bytes) && there.some(byte => byte !== 0xff)) {
      throw Error("File already written with different data");
    }
    bytes.copy(file, offset);
    return true;
  },
  writeJSON: (name, value) => Storage.write(name, JSON.stringify(value)),
  readJSON(name) {
    try { return JSON.parse(Storage.read(name)); } catch { return undefined; }
  },
  open(name) { // such a file ends at its first 0xFF
    const chunk = cut(name) + "\x01", text = () => (Storage.read(chunk) ?? "").split("\xff")[0];
    return { write: more => Storage.write(chunk, text() + more), read: n => text().slice(0, n) };
  }
};

const on = (event, listener) => { listeners[event] = [...listeners[event] ?? [], listener]; };
const removeListener = (event, listener) => {
  listeners[event] = (listeners[event] ?? []).filter(other => other !== listener);
};
const emit = (event, value) => (listeners[event] ?? []).forEach(listener => listener(value));

Object.assign(globalThis, {
  require: () => Storage,
  process: { env: { get HWVERSION() { return world.hardware; } } },
  print: text => { printed += String(text).replaceAll("\n", "\r\n") + "\r\n"; },
  getTime: () => world.clockS,
  setTime: seconds => { world.clockS = seconds; },
  setTimeout: (run, ms) => timers.push({ run, samples: ms / 1000 * RATE_HZ }),
  load: () => { mustLoad = true; },
  E: {
    on, removeListener,
    getBattery: () => 87,
    getTemperature: () => world.onSkin ? 33 : 21,
    CRC32: data => ~bytesOf(data).reduce((c, byte) => CRC[(c ^ byte) & 255] ^ (c >>> 8), -1) >>> 0
  },
  Bangle: {
    on, removeListener,
    removeAllListeners: event => { listeners[event] = []; },
    isCharging: () => world.charging,
    setPollInterval: () => {},
    setHRMPower: power => { pulseSensor = power; }
  }
});
const builtIn = new Set(Object.keys(globalThis));

function run(script) {
  try { (0, eval)(script); } catch (error) { print("Uncaught " + error); }
}

function boot() {
  for (const name of Object.keys(globalThis)) if (!builtIn.has(name)) delete globalThis[name];
  listeners = { accel: [] }, timers = [], typed = "", pulseSensor = mustLoad = false;
  for (const name of Storage.list(/\.boot\.js$/)) run(Storage.read(name));
}

function sample(x) {
  for (let n = 0; n < listeners.accel.length; n++) listeners.accel[n]({ x, y: 0, z: -1 });
  if (pulseSensor) emit("HRM-raw", { isWearing: world.onSkin });
  if (!timers.length) return;
  const due = timers.filter(timer => --timer.samples <= 0);
  timers = timers.filter(timer => timer.samples > 0);
  due.forEach(timer => timer.run());
}

const actions = {
  type(keys) {
    for (const key of keys) {
      if (key === "\x03") throw Error("Ctrl-C would open the debugger");
      typed += key;
      if (key === "H" && typed.endsWith("\x1b[2H")) typed = "";
      if (key !== "\n") continue;
      const line = typed;
      typed = "";
      if (line[0] === "\x10") run(line.slice(1));
      else print(line), run(line), print("=undefined\n>");
      if (mustLoad) emit("kill"), boot();
    }
    const answer = printed;
    printed = "";
    return answer;
  },
  swing(amplitudes, seconds) {
    const stepS = (1 + world.drift) / RATE_HZ, samples = seconds * RATE_HZ;
    for (const amplitude of amplitudes) {
      const startS = world.clockS, g = amplitude || 1e-6; // no sensor is perfectly still
      for (let n = 0; n < samples; n++) {
        world.clockS = startS + stepS * (n + 1);
        sample(g * SWING[n % PERIOD]);
      }
    }
  },
  set: changes => Object.assign(world, changes),
  reset: boot,
  files: () => Storage.list().sort(),
  flip(name, offset) { flash.get(name)[offset] ^= 1; }
};

boot();
node.require("readline").createInterface({ input: node.process.stdin }).on("line", line => {
  const [action, ...values] = JSON.parse(line);
  node.process.stdout.write(JSON.stringify(actions[action](...values) ?? null) + "\n");
});
