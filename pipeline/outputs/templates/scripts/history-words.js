// The measures that the chart over time can show, and the words that go with them.

const plainTick = (value) => String(Number(value.toFixed(2)));
const percentTick = (value) => `${plainTick(value)}%`;

// `finding` starts the chart's title, and `explain` is its subtitle. `extreme` is the point that the title compares
// with. `basedOn` says which inputs the measure has, and so which breaks and estimates affect it.
const MEASURES = {
  share: {
    finding: (value) => `owning takes ${value} of income`,
    explain: (home, household) => `Cost of owning ${home}, as a share of ${household}’s income`,
    format: percent,
    tick: percentTick,
    extreme: "peak",
    basedOn: "cost",
    level: { value: data.lenderLimitPct, label: `Lenders allow about ${percent(data.lenderLimitPct)}` },
    csvColumn: "cost_share_pct",
  },
  vsi: {
    finding: (value) => `the VSI is ${value}`,
    explain: (home, household) =>
      `${capitalize(household)}’s income as a percentage of the yearly cost of owning ${home}. Higher is more affordable`,
    format: number,
    tick: plainTick,
    extreme: "low",
    basedOn: "cost",
    level: { value: 100, label: "At 100, owning takes all income" },
    csvColumn: "vsi",
  },
  needed: {
    finding: (value) => `a buyer needs an income of ${value}`,
    explain: (home) => `Income a lender asks for, to buy ${home}`,
    format: roughDollars,
    tick: shortDollars,
    extreme: "peak",
    basedOn: "lender",
    csvColumn: "income_needed",
  },
  price: {
    finding: (value, noun) => `a typical ${noun} costs ${value}`,
    explain: (home) => `Price of ${home}, not adjusted for inflation`,
    format: roughDollars,
    tick: shortDollars,
    extreme: "peak",
    basedOn: "price",
    csvColumn: "price",
  },
  qualifying_index: {
    finding: (value, _noun, household) => `${household} earns ${value} of the income needed`,
    explain: (home, household) => `${capitalize(household)}’s income, as a share of what a lender asks for to buy ${home}`,
    format: shareOfIncomeNeeded,
    tick: percentTick,
    extreme: "low",
    basedOn: "lender",
    level: { value: 100, label: "Enough to get the mortgage" },
    csvColumn: "pct_of_income_needed",
  },
  households: {
    finding: (value) => `${value} of households earn enough`,
    explain: (home) => `Share of the region’s households with the income needed to buy ${home}`,
    format: householdsShare,
    tick: percentTick,
    extreme: "low",
    basedOn: "lender",
    csvColumn: "households_who_earn_enough_pct",
  },
};

const BREAK_TEXTS = {
  restatement: "The board revised how it measures prices.",
  area_restatement: "The board revised how it measures prices for this area or home type.",
  source: "The price’s source changes between the board and the Canadian Real Estate Association.",
  unconfirmed: "The price moved unlike the Canadian Real Estate Association’s, and the board gave no reason.",
  tax: "The property tax rate comes from a different source from here on.",
  contract_rate: "The source of the mortgage rate changes between the posted bank rate and the rate borrowers paid.",
  lending_rule: "The mortgage stress test or the rules for insured loans changed.",
};

const MONTH_NOTES = {
  income_projected: "Income is projected.",
  rate_carried: "The last published mortgage rate is reused.",
  rate_estimated: "The income needed is estimated from the posted bank rate, which is above what borrowers paid.",
  withdrawn: "The board later withdrew this price.",
  crea_price: "The price is the Canadian Real Estate Association’s.",
};

const isAdjusted = (row) => row.price !== row.publishedPrice;

// Returns the point that the latest one is compared with: the worst in a long series, and the first in a short one.
function pointToCompare(points, measure, isShort) {
  if (isShort) return points[0];
  const sign = measure.extreme === "peak" ? 1 : -1;
  return points.reduce((worst, point) => (sign * point.value >= sign * worst.value ? point : worst));
}

// Returns the end of the title, such as ", down from a peak of 92%".
function comparisonWords(points, measure, isShort) {
  const latest = points.at(-1);
  const other = pointToCompare(points, measure, isShort);
  const otherValue = measure.format(other.value);
  const isSame = otherValue === measure.format(latest.value);
  const adjusted = other.isAdjusted && measure.basedOn === "price" ? " (adjusted)" : "";
  const direction = latest.value > other.value ? "up" : "down";
  if (points.length === 1) return "";
  if (isShort && isSame) return `, the same as in ${monthLabel(other.month)}`;
  if (isShort) return `, ${direction} from ${otherValue}${adjusted} in ${monthLabel(other.month)}`;
  if (!isSame) return `, ${direction} from a ${measure.extreme} of ${otherValue}${adjusted} in ${yearOf(other.month)}`;
  return `, as ${measure.extreme === "peak" ? "high" : "low"} as at any time since ${yearOf(points[0].month)}`;
}

// Returns the figures of one month, for the box that follows the pointer.
function describeMonth(row, measureKey) {
  const lines = [
    isAdjusted(row)
      ? `Price: ${roughDollars(row.price)}, adjusted for the board’s revisions. Published as ${dollars(row.publishedPrice)}.`
      : `Price: ${roughDollars(row.price)}.`,
    `Owning takes ${percent(row.share)} of income (VSI ${number(row.vsi)}).`,
  ];
  if (row.needed !== null) lines.push(`Income needed: ${roughDollars(row.needed)}.`);
  lines.push(`Household income: ${roughDollars(row.income)}.`);
  if (measureKey === "qualifying_index") lines.unshift(`Earns ${shareOfIncomeNeeded(row.qualifying_index)} of the income needed.`);
  if (measureKey === "households") {
    const about = row.notes.includes("share_extrapolated") ? "Roughly " : "";
    lines.unshift(`${about}${householdsShare(row.households)} of households earn enough.`);
  }
  for (const note of row.notes) {
    if (note in MONTH_NOTES) lines.push(MONTH_NOTES[note]);
  }
  return { heading: monthLabel(row.month), lines, link: documentLink(row.document, `Source of the price for ${monthLabel(row.month)}`) };
}
