// Formats numbers and months for people to read, as formatting.py and wording.py do.

// Rounds half up. The tiny addition makes up for halves such as 2.675, which are stored as a little less.
function number(value, places = 0) {
  const rounded = Math.round(value * 10 ** places + 1e-9) / 10 ** places;
  const [whole, fraction] = rounded.toFixed(places).split(".");
  const grouped = whole.replace(/\B(?=(\d{3})+$)/g, ",");
  return fraction ? `${grouped}.${fraction}` : grouped;
}

const dollars = (value) => `$${number(value)}`;
const percent = (value, places = 0) => `${number(value, places)}%`;
// A household that falls just short is not said to earn 100%.
const shareOfIncomeNeeded = (value) => percent(value < 100 ? Math.min(value, 99) : value);
const householdsShare = (value) => percent(value, value < 10 ? 1 : 0);

// Formats an amount for a sentence: to the nearest $1,000 from $10,000 up, and else exactly.
const roughDollars = (value) => dollars(value < 10_000 ? value : 1_000 * Math.round(value / 1_000));

// Formats an amount for an axis, such as $800K or $1.2M.
function shortDollars(value) {
  if (value >= 1e6) return `$${Number((value / 1e6).toFixed(3))}M`;
  return value ? `$${Number((value / 1e3).toFixed(1))}K` : "$0";
}

function signedPercent(value) {
  const size = percent(Math.abs(value), 1);
  if (value === 0) return size;
  return value > 0 ? `+${size}` : `−${size}`;
}

// Joins words as in "a, b and c".
const joinWords = (words) => (words.length < 2 ? words.join("") : `${words.slice(0, -1).join(", ")} and ${words.at(-1)}`);
const capitalize = (text) => text[0].toUpperCase() + text.slice(1);

// A month is a number: 12 times its year, plus 0 for January.
const MONTH_NAMES = [
  "January", "February", "March", "April", "May", "June",
  "July", "August", "September", "October", "November", "December",
];
const yearOf = (month) => Math.floor(month / 12);
const monthLabel = (month) => `${MONTH_NAMES[month % 12]} ${yearOf(month)}`;
const shortMonthLabel = (month) => `${MONTH_NAMES[month % 12].slice(0, 3)} ${yearOf(month)}`;
const isoMonth = (month) => `${yearOf(month)}-${String((month % 12) + 1).padStart(2, "0")}`;

const HOME_NOUNS = {
  composite: "home",
  apartment: "apartment",
  townhouse: "townhouse",
  "semi-detached": "semi-detached house",
  detached: "detached house",
};

// Reads 140000, $140,000, 140 000, 140k and 1.2m. Anything else is NaN.
function parseDollars(text) {
  const found = /^\$?\s*(\d+|\d{1,3}(?:[,\s]\d{3})+)(\.\d+)?\s*([km]?)$/i.exec(text.trim());
  if (!found) return NaN;
  const [, whole, fraction = "", unit] = found;
  const zeros = { "": 0, k: 3, m: 6 }[unit.toLowerCase()];
  return Number(`${whole.replace(/\D/g, "")}${fraction}e${zeros}`);
}
