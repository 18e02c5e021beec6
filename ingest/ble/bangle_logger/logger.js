// boutwatch's logger for the Bangle.js 2. Stored as boutwatch.boot.js, it starts with every app.
//
// The log has a clock of its own: the watch's plus a shift, which takes up any change of the time.
// An era is a stretch in which that clock is known to have run unbroken. The gateway works out
// when each file really began, and writes that into it once, so a repeated sync dates it alike.
//
// A file is a header, a place for its date, and a slot for each of 720 minutes in a row:
//   movement in mg (4 bytes), samples (2), wear (1), check (1), little-endian.
// Espruino does not hoist functions, and has no destructuring.
(function () {
  const FORMAT = 1;
  const HEADER_BYTES = 48, DATE_BYTES = 16, SLOT_BYTES = 8, SLOTS = 720;
  const FIRST_SLOT = HEADER_BYTES + DATE_BYTES;
  const MAX_FILES = 400; // 200 days in 2.3 MB
  const BLANK = "\xff\xff\xff\xff\xff\xff\xff\xff";
  const SAVED = "boutwatch.state";
  const UNKNOWN = 0, WORN = 1, OFF = 2, CHARGING = 3;
  const BACK_S = -2, FORWARD_S = 60; // a larger step between two samples is the clock being set
  const SKIN_C = 30;
  const storage = require("Storage");
  let log, axes, failure;

  // ---- Files ----

  function names() {
    return storage.list(/^boutwatch\.\d+$/).sort();
  }

  function nextNumber() {
    const newest = names().pop();
    return newest ? parseInt(newest.substr(10), 10) + 1 : 100000; // equal lengths sort rightly
  }

  function padded(value, bytes) {
    let text = JSON.stringify(value);
    while (text.length < bytes) text += " ";
    return text;
  }

  function parsed(name, offset, bytes) {
    const text = storage.read(name, offset, bytes);
    if (text.indexOf("\xff") >= 0) return null; // not written, or cut short by a reset
    try { return JSON.parse(text); } catch (error) { return null; }
  }

  function isBlank(name, offset) {
    return storage.read(name, offset, BLANK.length) === BLANK;
  }

  function usedSlots(name) {
    let low = 0, high = SLOTS, slot = SLOTS - 1; // most files are full
    while (low < high) {
      if (isBlank(name, FIRST_SLOT + SLOT_BYTES * slot)) high = slot;
      else low = slot + 1;
      slot = (low + high) >> 1;
    }
    return low;
  }

  function createFile() {
    const old = names(), name = "boutwatch." + Math.max(nextNumber(), log.era);
    const size = FIRST_SLOT + SLOT_BYTES * SLOTS;
    const header = padded([log.era, log.minute, log.shift], HEADER_BYTES);
    if (log.sent && log.sent[0] === name) log.sent = undefined; // someone deleted our files
    if (old.length >= MAX_FILES) storage.erase(old.shift());
    try {
      storage.write(name, header, 0, size);
    } catch (error) { // full: the newest days matter most
      if (old.length < 2) throw error;
      storage.erase(old[0]);
      storage.write(name, header, 0, size);
    }
    return { name: name, start: log.minute, used: 0 };
  }

  function packed(movement, samples, wear) {
    const bytes = new Uint8Array(SLOT_BYTES), view = new DataView(bytes.buffer);
    view.setUint32(0, Math.round(1000 * movement), true);
    view.setUint16(4, samples, true);
    bytes[6] = wear;
    bytes[7] = E.CRC32(new Uint8Array(bytes.buffer, 0, 7)) % 256;
    return bytes;
  }

  function append(slot) {
    if (!log.file || log.minute - log.file.start >= SLOTS) log.file = createFile();
    const file = log.file;
    while (file.start + file.used <= log.minute) {
      const bytes = file.start + file.used < log.minute ? packed(0, 0, UNKNOWN) : slot;
      storage.write(file.name, bytes, FIRST_SLOT + SLOT_BYTES * file.used);
      file.used++;
    }
  }

  function store(slot) {
    for (let attempt = 0; attempt < 2; attempt++) {
      try {
        append(slot);
        failure = undefined;
        return;
      } catch (error) { // its file was deleted, or there is no room
        log.file = undefined;
        failure = "" + error;
      }
    }
  }

  // ---- Wear ----

  function onPulse(reading) {
    if (reading.isWearing) log.contact = true;
  }

  function pulseSensorOff() {
    Bangle.removeListener("HRM-raw", onPulse);
    Bangle.setHRMPower(false, "boutwatch");
  }

  // A table can pass for skin, and a wrist can be cold, so the two signs must agree.
  // The pulse sensor claims contact for its first seconds.
  function feelForSkin() {
    log.contact = false;
    Bangle.setHRMPower(true, "boutwatch");
    setTimeout(() => Bangle.on("HRM-raw", onPulse), 6000);
    setTimeout(() => {
      pulseSensorOff();
      const warm = E.getTemperature() >= SKIN_C;
      log.wear = warm !== log.contact ? UNKNOWN : warm ? WORN : OFF;
    }, 8000);
  }

  function wearOf(movement) {
    const charging = log.charged || Bangle.isCharging();
    if (log.stillMinutes % 10 === 3) pulseSensorOff(); // an app may have cleared our timers
    if (charging || movement > 0) {
      log.stillMinutes = 0;
      log.wear = UNKNOWN;
      return charging ? CHARGING : WORN;
    }
    if (++log.stillMinutes % 10 === 3) feelForSkin();
    return log.wear;
  }

  function onCharging() {
    log.charged = true;
  }

  // ---- Minutes ----

  // A first-order Butterworth band-pass of 0.29 to 1.63 Hz at 12.5 Hz, then a dead band, in g.
  function axis(first) {
    let x1 = first, x2 = first, y1 = 0, y2 = 0;
    return function (x) {
      "ram";
      const y = 0.25932326 * (x - x2) + 1.39030721 * y1 - 0.48135349 * y2;
      x2 = x1; x1 = x; y2 = y1; y1 = y;
      return y > 0.068 ? y : y < -0.068 ? -y : 0;
    };
  }

  function beginMinute(minute) {
    log.minute = minute;
    log.x = log.y = log.z = log.samples = 0;
    log.charged = false;
  }

  function endMinute(next) {
    const movement = Math.sqrt(log.x * log.x + log.y * log.y + log.z * log.z);
    store(packed(movement, log.samples, wearOf(movement)));
    beginMinute(next);
  }

  function onSample(a) {
    "ram";
    const now = getTime(), step = now - log.seen;
    log.seen = now;
    if (step < BACK_S || step > FORWARD_S) {
      log.shift -= Math.round(step);
      log.file = undefined; // a header holds one shift
    }
    if (now + log.shift >= 60 * log.minute + 60) endMinute(Math.floor((now + log.shift) / 60));
    if (!axes) axes = [axis(a.x), axis(a.y), axis(a.z)];
    log.x += axes[0](a.x);
    log.y += axes[1](a.y);
    log.z += axes[2](a.z);
    log.samples++;
  }

  // ---- Starting and stopping ----

  function ranUntilNow(known) {
    const step = getTime() - known.seen;
    return step >= BACK_S && step <= FORWARD_S;
  }

  function beginEra() {
    log = { format: FORMAT, era: nextNumber(), shift: 0, stillMinutes: 0, wear: UNKNOWN };
    log.seen = getTime();
    beginMinute(Math.floor(log.seen / 60));
  }

  function listen() {
    Bangle.removeListener("accel", onSample);
    Bangle.setPollInterval(80); // a still watch may have slowed down
    Bangle.on("accel", onSample);
  }

  // Opening an app clears the memory.
  function save() {
    try { storage.writeJSON(SAVED, log); } catch (error) { /* the next start begins an era */ }
  }

  function start() {
    log = storage.readJSON(SAVED, true);
    storage.erase(SAVED); // after a reset it would be out of date
    if (log && log.format === FORMAT && ranUntilNow(log)) log.seen = getTime();
    else beginEra();
    listen();
    Bangle.on("charging", onCharging);
    E.on("kill", save);
  }

  // ---- What the gateway calls. Each call may be repeated. ----

  if (global.boutwatch) return;
  global.boutwatch = {
    status: function () {
      if (!ranUntilNow(log)) { // an app has removed our listener
        beginEra();
        listen();
      }
      return {
        format: FORMAT, era: log.era, shift: log.shift, time: getTime(),
        battery: E.getBattery(), sent: log.sent, failure: failure
      };
    },
    files: function () {
      return names().map(name => [
        name, parsed(name, 0, HEADER_BYTES), parsed(name, HEADER_BYTES, DATE_BYTES), usedSlots(name)
      ]);
    },
    date: function (name, minute) {
      if (isBlank(name, HEADER_BYTES)) storage.write(name, padded(minute, DATE_BYTES), HEADER_BYTES);
    },
    read: function (name, first, count) {
      return btoa(storage.read(name, FIRST_SLOT + SLOT_BYTES * first, SLOT_BYTES * count));
    },
    // The newest file stays: it is still growing, and its date ties its era to real time.
    stored: function (name, slots) {
      const all = names();
      if (all.indexOf(name) < 0) return;
      if (name !== all.pop() && slots >= usedSlots(name)) storage.erase(name);
      else log.sent = [name, slots];
    },
    closeFile: function () {
      log.file = undefined;
    },
    stop: function () {
      Bangle.removeListener("accel", onSample);
      Bangle.removeListener("charging", onCharging);
      E.removeListener("kill", save);
      pulseSensorOff();
      delete global.boutwatch;
    }
  };
  start();
})();
