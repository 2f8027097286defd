// Times, amounts and telephone numbers as the switch's country writes them.

let country, clock, place;

const clockOf = (timeZone) => new Intl.DateTimeFormat("en", {
  timeZone, hourCycle: "h23", year: "numeric", month: "2-digit", day: "2-digit", hour: "2-digit", minute: "2-digit", second: "2-digit",
});

// What GET /country gave.
export function useCountry(found) {
  country = found;
  try {
    clock = clockOf(found.timezone);
    place = `${found.timezone.split("/").at(-1).replaceAll("_", " ")}'s`;
  } catch {
    clock = clockOf("UTC");
    place = `in UTC, as this browser does not know ${found.timezone}`;
  }
}

export const whoseTimes = () => `Times are ${place}.`;

export function dateTime(at) {
  if (!at) return at;
  const { year, month, day, hour, minute, second } =
    Object.fromEntries(clock.formatToParts(new Date(at)).map(({ type, value }) => [type, value]));
  const parts = { YYYY: year, MM: month, M: Number(month), DD: day, D: Number(day) };
  return `${country.date_format.replace(/[YMD]+/g, (name) => parts[name])} ${hour}:${minute}:${second}`;
}

// An amount stays text, so that it keeps every digit.
export function money(amount) {
  const [whole, fraction] = amount.split("."), [last, others] = country.group_sizes;
  const grouped = whole.replace(new RegExp(`\\B(?=(\\d{${others}})*\\d{${last}}$)`, "g"), country.group_mark);
  return `${grouped}${fraction ? country.decimal_mark + fraction : ""}\u00a0${country.currency_unit}`;
}

export const isZero = (amount) => !/[1-9]/.test(amount);

export function phone(number) {
  if (!number.startsWith(country.prefix)) return number;
  const national = number.slice(country.prefix.length);
  for (const { leading, pattern, format } of country.number_formats) {
    const whole = new RegExp(`^(?=${leading})(?:${pattern})$`);
    if (whole.test(national)) return `${country.prefix} ${national.replace(whole, format)}`;
  }
  return /^\d+$/.test(national) ? `${country.prefix} ${national}` : number;
}
