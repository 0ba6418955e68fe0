// Unpacks the series that history.py packs. A series is the months of one area, home type and scenario.

function findSeries({ area, type, scenario }) {
  return data.history.series.find((one) => one.area === area && one.type === type && one.scenario === scenario);
}

// A column holds the change from each value to the next.
function unpackColumn(position) {
  let total = 0;
  return data.history.columns[position].map((change) => (total += change));
}

// Returns a row for each month, with its `notes` and every measure. A measure that is missing is null.
function monthsOf(series, usePublishedPrices) {
  const { notes, scales, missing } = data.history;
  const noteBits = unpackColumn(series.common.notes);
  const publishedPrices = unpackColumn(series.published.price);
  const documents = unpackColumn(series.common.document);
  const rows = unpackColumn(series.common.month).map((month, position) => ({
    month,
    publishedPrice: publishedPrices[position],
    document: data.history.documents[documents[position]],
    notes: notes.filter((_, bit) => noteBits[position] & (1 << bit)),
  }));
  for (const [measure, column] of Object.entries(usePublishedPrices ? series.published : series.linked)) {
    unpackColumn(column).forEach((value, position) => {
      rows[position][measure] = value === missing ? null : value / scales[measure];
    });
  }
  return rows;
}
