// Times, numbers and names, as people read them. Prices stay the strings that the gateway sent.

const EASTERN = { timeZone: "America/New_York" };
const CLOCK = new Intl.DateTimeFormat("en-GB", {
  ...EASTERN,
  hour: "2-digit",
  minute: "2-digit",
  second: "2-digit",
  fractionalSecondDigits: 3,
});
const DATE = { day: "numeric", month: "short", year: "numeric" };
const DAY = new Intl.DateTimeFormat("en-GB", { ...EASTERN, ...DATE });
const EXPIRY = new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", ...DATE });
const OSI = /^(.+)(\d\d)(\d\d)(\d\d)([CP])(\d{8})$/;

export const clock = (time) => CLOCK.format(new Date(time));
export const day = (time) => DAY.format(new Date(time));
export const count = (number) => number.toLocaleString("en-US");
export const words = (code) => code.replaceAll("_", " ");
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const sentence = (text) => (/^\S+:/.test(text) ? text : capital(text)).replace(/\.?$/, ".");

export function quote(top) {
  const side = (size, price) => (price ? `${count(size)}@${price}` : "-");
  return `${side(top.bid_size, top.bid)} x ${side(top.ask_size, top.ask)}`;
}

/** "18 Jun 2027 100 call", or nothing if the text is not an OSI symbol. */
export function contract(symbol) {
  const [, root, year, month, date, right, strike] = OSI.exec(symbol) ?? [];
  if (!root) return "";
  const expiry = EXPIRY.format(Date.UTC(2000 + Number(year), month - 1, Number(date)));
  return `${expiry} ${strike / 1_000} ${right === "C" ? "call" : "put"}`;
}
