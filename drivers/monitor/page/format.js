const timeOfDay = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium" });
const day = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short" });

/**
 * Gives the time of day, with the date when that is not today's.
 * @param {number} seconds since 1970
 * @param {number} now
 */
export function clock(seconds, now) {
  const date = day.format(seconds * 1000);
  return (date === day.format(now * 1000) ? "" : `${date} `) + timeOfDay.format(seconds * 1000);
}

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 100) return `${Math.max(0, Math.round(seconds))} s`;
  if (seconds < 100 * 60) return `${Math.round(seconds / 60)} min`;
  if (seconds < 48 * 3600) return `${Math.round(seconds / 3600)} h`;
  return `${Math.round(seconds / 86400)} days`;
}

/** @param {unknown} v a field of an event */
export function value(v) {
  if (typeof v !== "number") return String(v ?? "unknown");
  return String(Math.abs(v) >= 100 ? Math.round(v) : Number(v.toPrecision(3)));
}

/** @param {string} id */
export function bedName(id) {
  return /^\d/.test(id) ? `Bed ${id}` : id;
}

/** @param {string} name of a signal */
export function signalName(name) {
  return name === "ecg" || name === "ppg" ? name.toUpperCase() : name;
}
