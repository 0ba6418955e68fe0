// Saves rows of text and numbers as a CSV file, without the network.

function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  // A spreadsheet would run text that starts with one of these characters as a formula.
  const text = /^[=+\-@\t\r\n]/.test(value) ? `'${value}` : value;
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function downloadCsv(fileName, rows) {
  const text = rows.map((row) => `${row.map(csvCell).join(",")}\r\n`).join("");
  download(fileName, "text/csv", text);
}

function download(fileName, type, text) {
  element("a", { href: `data:${type};charset=utf-8,${encodeURIComponent(text)}`, download: fileName }).click();
}
