// Numbers as the operator reads them.

export const NONE = "–";
export const LITTLE_USABLE = 0.8;

export function minutes(seconds) {
  const whole = Math.max(0, Math.round(seconds));
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

export const percent = (share) => (share == null ? NONE : `${Math.round(100 * share)} %`);

export function number(value) {
  if (value == null) return NONE;
  const size = Math.abs(value);
  return value.toFixed(size >= 100 ? 0 : size >= 10 ? 1 : size >= 0.1 ? 2 : 3).replace("-", "−");
}

export const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

export const timeOfDay = (clock) => new Date(1000 * clock).toTimeString().slice(0, 8);
