// Draws the Bank of Canada's index beside our reconstruction of it.

const NATIONAL_LINES = [
  { key: "bank", name: "Bank of Canada", colour: "blue" },
  { key: "ours", name: "Our reconstruction", colour: "orange" },
];
const NATIONAL_BREAK =
  "In our reconstruction, the share of borrowers on variable rates changes between an assumption and lenders’ figures.";

function showNational() {
  if (!find("#canada .chart")) return;
  const lines = NATIONAL_LINES.map((line) => {
    const quarters = data.quarters.filter((quarter) => quarter[line.key] !== null);
    return { ...line, points: quarters.map((quarter) => ({ month: quarter.month, value: quarter[line.key] })) };
  }).filter((line) => line.points.length);

  const peak = lines[0].points.reduce((highest, point) => (point.value >= highest.value ? point : highest));
  const peakLabel = `${lines[0].key === "bank" ? "Bank’s peak" : "Peak"}: ${percent(peak.value)}, ${yearOf(peak.month)}`;
  const breaks = data.quarters.filter((quarter) => quarter.hasBreak);
  drawChart(find("#canada .chart"), {
    label: "The Bank of Canada’s Housing Affordability Index, and our reconstruction of it, by quarter",
    lines,
    monthsApart: 3,
    tick: percentTick,
    format: percent,
    highlight: peak === lines[0].points.at(-1) ? null : { point: peak, label: peakLabel },
    breaks: breaks.map(({ month, label }) => ({ month, heading: label, lines: [NATIONAL_BREAK] })),
    describe: describeQuarter,
  });
  find("#national-download").onclick = downloadNational;
}

function describeQuarter(month) {
  const quarter = data.quarters.find((one) => one.month === month);
  const known = NATIONAL_LINES.filter(({ key }) => quarter[key] !== null);
  const lines = known.map(({ key, name }) => `${name}: ${percent(quarter[key], 1)}.`);
  if (quarter.isProvisional) lines.push("Ours is provisional.");
  return { heading: quarter.label, lines };
}

function downloadNational() {
  const rows = data.quarters.map((quarter) => [isoMonth(quarter.month), quarter.bank, quarter.ours]);
  downloadCsv("housing-in-canada.csv", [["quarter_start", "bank_of_canada_pct", "reconstruction_pct"], ...rows]);
}
