// Shows the section "Over time" for the chosen measure, area, home type and scenario.

// A series with fewer months than this shows each of them as a point, and the board's own price changes as well.
const SHORT_SERIES_MONTHS = 24;
const BREAK_MARKS_NOTE = "◇ marks a change of method or rules. Select one to read more.";

function showHistory(chosen) {
  const series = findSeries(chosen);
  // Earlier prices cannot be adjusted for a revision whose size the board does not give.
  const choice = { ...chosen, published: chosen.published || Boolean(series?.isCutOff) };
  find("#history-basis").hidden = Boolean(series?.isCutOff);
  const allRows = series ? monthsOf(series, choice.published) : [];
  const rows = allRows.filter((row) => row[choice.measure] !== null);
  for (const part of findAll("#history :is(.chart, .point-source, .source-line), #history-notes, #history-facts")) {
    part.hidden = rows.length === 0;
  }
  showPrintedChanges(series, allRows);
  find("#history-average").textContent = series?.againstHistory ?? "";
  if (rows.length === 0) {
    find("#history-title").textContent = "There are no figures for this choice";
    find("#history-subtitle").textContent = series
      ? "The mortgage rates or census figures that this measure needs are missing. Try another measure."
      : "Try another area, home type or scenario.";
    return;
  }

  const description = describeChart(series, rows, choice);
  showHistoryTitle(series, description, choice);
  drawChart(find("#history .chart"), description);
  const notes = chartNotes(series, rows, description, choice);
  find("#history-notes").textContent = notes.join(" ");
  // The marks are buttons, so a saved chart does not have them.
  find("#history-notes").dataset.inSvg = notes.filter((note) => note !== BREAK_MARKS_NOTE).join(" ");
  find("#history-sources").textContent = `Sources: ${chartSources(series, rows, choice).join(", ")}.`;
  find("#history-facts p").textContent = `${monthLabel(allRows.at(-1).month)}: ${series.facts}`;
  find("#history-download").onclick = () => downloadHistory(series, rows, choice);
}

function describeChart(series, rows, choice) {
  const measure = MEASURES[choice.measure];
  const isShort = rows.length < SHORT_SERIES_MONTHS;
  // Linking removes the breaks in prices. Nothing removes the step where the estimate of the lender's rate ends.
  const stopsAt = choice.published ? [...data.history.breakKinds.price] : [];
  if (measure.basedOn === "lender") stopsAt.push("contract_rate");
  const points = rows.map((row) => ({
    month: row.month,
    value: row[choice.measure],
    isAdjusted: isAdjusted(row),
    startsAnew: row.notes.some((note) => stopsAt.includes(note)),
  }));

  let lines = [{ points, colour: "blue" }];
  if (choice.measure === "needed") {
    const incomes = rows.map((row) => ({ month: row.month, value: row.income }));
    lines = [
      { points, colour: "orange", name: "Income needed" },
      { points: incomes, colour: "blue", name: series.isIncomeAssumed ? "Assumed income" : "Median income" },
    ];
  }

  const revised = rows.findLastIndex((row) => series.isCutOff && row.notes.includes("restatement"));
  const comparable = points.slice(Math.max(revised, 0));
  const comparesWithFirst = comparable.length < SHORT_SERIES_MONTHS;
  const extreme = pointToCompare(comparable, measure, comparesWithFirst);
  const extremeLabel = `${capitalize(measure.extreme)}: ${measure.format(extreme.value)}, ${shortMonthLabel(extreme.month)}`;
  const showsBand = measure.basedOn !== "price" && rows.at(-1).notes.includes("income_projected");
  return {
    ...measure,
    label: measure.explain(homeName(series), householdName(series)),
    lines,
    monthsApart: 1,
    showsPoints: isShort,
    comparison: comparisonWords(comparable, measure, comparesWithFirst),
    highlight: comparesWithFirst || extreme === points.at(-1) ? null : { point: extreme, label: extremeLabel },
    band: showsBand ? { from: 12 * data.history.firstProjectedYear, label: "Shaded: projected income" } : null,
    breaks: breaksIn(rows, measure),
    describe: (month) => describeMonth(rows.find((row) => row.month === month), choice.measure),
  };
}

const homeName = (series) => `a typical ${series.name} ${HOME_NOUNS[series.type]}`;
const householdName = (series) => (series.isIncomeAssumed ? "the assumed household" : "the median household");

function breaksIn(rows, measure) {
  const kinds = data.history.breakKinds[measure.basedOn];
  const found = [];
  for (const row of rows.slice(1)) {
    const lines = kinds.filter((kind) => row.notes.includes(kind)).map((kind) => BREAK_TEXTS[kind]);
    if (lines.length) found.push({ month: row.month, heading: monthLabel(row.month), lines });
  }
  return found;
}

function showHistoryTitle(series, description, choice) {
  const measure = MEASURES[choice.measure];
  const { points } = description.lines[0];
  const latest = points.at(-1);
  const finding = measure.finding(measure.format(latest.value), HOME_NOUNS[series.type], householdName(series));
  const asOf = latest.month < data.history.latestMonth ? `As of ${monthLabel(latest.month)}, ` : "";
  find("#history-title").textContent = capitalize(asOf + finding + description.comparison);
  const start = points.length > 1 ? `${monthLabel(points[0].month)} to ` : "";
  const basis = points.some((point) => point.isAdjusted) ? ", at prices adjusted for the board’s revisions" : "";
  find("#history-subtitle").textContent = `${description.label}. ${start}${monthLabel(latest.month)}${basis}.`;
}

// Returns a sentence for each thing in the chart that a reader may wonder about.
function chartNotes(series, rows, description, choice) {
  const { basedOn } = MEASURES[choice.measure];
  const notes = [];
  if (basedOn !== "price" && !series.isIncomeAssumed && !description.showsPoints) {
    notes.push("Income and property tax are yearly figures, which is why the line steps each January.");
  }
  if (rows.at(-1).month - rows[0].month >= rows.length) notes.push("A dotted line crosses months with no figure.");
  if (description.breaks.length) notes.push(BREAK_MARKS_NOTE);
  if (series.isCutOff) notes.push("The line stops at each of the board’s revisions, whose size it does not give.");
  if (!choice.published && rows.length > 1) notes.push("Earlier prices are adjusted for the board’s revisions.");
  if (!choice.published && series.fixedFrom !== null && rows.length > 1) {
    const earlier = rows[0].month < series.fixedFrom ? " Before that, they are less certain." : "";
    notes.push(`Published figures fix the adjusted prices from ${monthLabel(series.fixedFrom)}.${earlier}`);
  }

  const monthsWith = (note) => rows.filter((row) => row.notes.includes(note)).map((row) => row.month);
  const carried = monthsWith("rate_carried");
  if (basedOn !== "price" && carried.length) {
    notes.push(`For ${joinWords(carried.map(monthLabel))}, we reuse the last published mortgage rate.`);
  }
  const estimated = monthsWith("rate_estimated");
  if (basedOn === "lender" && estimated.length) {
    const until = monthLabel(estimated.at(-1));
    notes.push(`Up to ${until}, the posted bank rate is used in place of the lower rate that borrowers paid.`);
  }
  return notes;
}

// The first publisher is the board, which is the only source of a price.
function chartSources(series, rows, choice) {
  const sources = new Set(choice.measure === "price" ? series.publishers.slice(0, 1) : series.publishers);
  if (rows.some((row) => row.notes.includes("crea_price"))) sources.add("Canadian Real Estate Association");
  return [...sources];
}

function showPrintedChanges(series, rows) {
  const changes = series && rows.length < SHORT_SERIES_MONTHS ? series.printedChanges : [];
  find("#printed-changes").hidden = changes.length === 0;
  if (changes.length === 0) return;
  find("#printed-changes h3").textContent = `Change in price to ${monthLabel(rows.at(-1).month)}, as the board printed it`;
  const items = changes.map(([period, change]) => figureItem(signedPercent(change), `in ${period}`));
  find("#printed-changes ul").replaceChildren(...items);
}

// The file holds the figures as the page shows them. `vsi export` has the exact ones.
function downloadHistory(series, rows, choice) {
  const measure = MEASURES[choice.measure];
  const prices = choice.published ? "published" : "linked";
  const table = [["month", "area", "home_type", "scenario", "prices", measure.csvColumn, "notes"]];
  for (const row of rows) {
    const value = Number(measure.format(row[choice.measure]).replace(/[$,%]/g, ""));
    table.push([isoMonth(row.month), series.name, series.type, series.scenario, prices, value, row.notes.join(" ")]);
  }
  downloadCsv("housing-over-time.csv", table);
}
