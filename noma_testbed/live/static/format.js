// Figures as text, in the terminal's digits. One that is null does not apply, and shows as a dash.

const orDash = (format) => (value) => (value == null ? "-" : format(value));
const formatter = (options) => new Intl.NumberFormat("en", options).format;
const [threeDigits, fourDigits] = [3, 4].map((n) => formatter({ maximumSignificantDigits: n }));

export const whole = orDash(formatter({ maximumFractionDigits: 0 }));
export const compact = formatter({ notation: "compact", maximumSignificantDigits: 3 });
export const tenths = orDash(formatter({ minimumFractionDigits: 1, maximumFractionDigits: 1 }));
export const decibels = (value) => tenths(value).replace("-", "−");
export const megabits = orDash((value) => `${tenths(value)} Mbit/s`);
export const milliseconds = orDash((value) => `${threeDigits(value)} ms`);

/** Never 0% or 100% for a share that is not: that takes two places, and stops short. */
export const percent = orDash((share) => {
  const text = tenths(100 * share);
  const isMisread = share > 1e-12 && share < 1 - 1e-12 && ["0.0", "100.0"].includes(text);
  return `${isMisread ? Math.min(Math.max(100 * share, 0.01), 99.99).toFixed(2) : text}%`;
});

export const watts = orDash((value) => {
  const [size, unit] = [[1, "W"], [1e-3, "mW"]].find(([size]) => value >= size) ?? [1e-6, "µW"];
  return `${fourDigits(value / size)} ${unit}`;
});

export function duration(seconds) {
  if (seconds < 99) return `${Math.ceil(seconds)} s`;
  return seconds < 99 * 60 ? `${whole(seconds / 60)} min` : `${tenths(seconds / 3600)} h`;
}
