// Shows sales and listings in the chart over time. They are the same in every scenario.

const ACTIVITY_MEASURES = {
  sales: { verb: "were sold", explain: "sold each month" },
  new_listings: { verb: "were newly listed", explain: "put up for sale each month" },
  active_listings: { verb: "were for sale", explain: "for sale at the end of each month" },
};

function showActivity(choice) {
  const series = data.history.activity.find(({ area, type }) => area === choice.area && type === choice.type);
  const counts = series?.months.map((month, position) => ({ month, value: series[choice.measure][position] })) ?? [];
  const points = counts.filter((point) => point.value !== null);
  for (const part of findAll("#history :is(.chart, .point-source, .source-line), #history-notes")) part.hidden = points.length === 0;
  for (const part of findAll("#printed-changes, #history-facts, #history-basis")) part.hidden = true;
  find("#history-average").textContent = "";
  if (points.length === 0) {
    find("#history-title").textContent = "There are no figures for this choice";
    find("#history-subtitle").textContent =
      "A board prints these for only some areas and home types. Try a whole region, or another home type.";
    return;
  }

  const measure = ACTIVITY_MEASURES[choice.measure];
  const homes = `${HOME_NOUNS[choice.type]}s`;
  const name = data.history.series.find(({ area }) => area === choice.area).name;
  const label = `${capitalize(homes)} ${measure.explain} in ${name}, not adjusted for the season`;
  const latest = points.at(-1);
  const finding = `${number(latest.value)} ${homes} ${measure.verb} in ${monthLabel(latest.month)}`;
  find("#history-title").textContent = finding + againstYearBefore(points);
  find("#history-subtitle").textContent = `${label}. ${monthLabel(points[0].month)} to ${monthLabel(latest.month)}.`;
  drawChart(find("#history .chart"), {
    label,
    lines: [{ points, colour: "blue" }],
    monthsApart: 1,
    showsPoints: points.length < SHORT_SERIES_MONTHS,
    tick: (value) => number(value, value % 1 ? 1 : 0),
    format: number,
    breaks: [],
    describe(month) {
      const { value } = points.find((point) => point.month === month);
      const link = documentLink(series.documents[series.months.indexOf(month)], `Source for ${monthLabel(month)}`);
      return { heading: monthLabel(month), lines: [`${number(value)} ${homes} ${measure.verb}.`], link };
    },
  });
  const hasGaps = latest.month - points[0].month >= points.length;
  find("#history-notes").textContent = hasGaps ? "A dotted line crosses months with no figure." : "";
  find("#history-notes").dataset.inSvg = "";
  find("#history-sources").textContent = `Source: ${series.publisher}.`;
  const rows = points.map(({ month, value }) => [isoMonth(month), name, choice.type, value]);
  find("#history-download").onclick = () =>
    downloadCsv("housing-over-time.csv", [["month", "area", "home_type", choice.measure], ...rows]);
}

// Sales rise and fall with the seasons, so a month is compared only with the same month.
function againstYearBefore(points) {
  const latest = points.at(-1);
  const before = points.find((point) => point.month === latest.month - 12);
  if (!before) return "";
  if (before.value === latest.value) return ", the same as a year before";
  return `, ${latest.value > before.value ? "up" : "down"} from ${number(before.value)} a year before`;
}
