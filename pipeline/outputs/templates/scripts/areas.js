// Shows and sorts the table of areas. The page holds a template of the table for each scenario and home type.

function showAreas(choice) {
  if (!find("#areas")) return;
  const template = findAll("#areas template").find(
    ({ dataset }) => dataset.scenario === choice.scenario && dataset.type === choice.type,
  );
  if (!template) {
    find("#areas-heading").replaceChildren(element("h2", {}, "No area has figures for this choice"));
    find("#areas-body").replaceChildren();
    return;
  }

  const [heading, body] = template.content.cloneNode(true).children;
  find("#areas-heading").replaceChildren(...heading.children);
  find("#areas-body").replaceChildren(...body.children);
  for (const row of findAll("#areas tbody tr")) row.classList.toggle("chosen", row.dataset.area === choice.area);
  sortAreas(choice.sort);
  find("#areas .download").onclick = () => downloadAreas(choice);
}

// `sort` is a column's key, after a minus for descending order. If it is empty, the rows go by board and name.
function sortAreas(sort) {
  const column = sort.replace(/^-/, "") || "position";
  const direction = sort.startsWith("-") ? -1 : 1;
  const rows = findAll("#areas tbody tr").map((row) => ({ row, values: JSON.parse(row.dataset.sort) }));
  rows.sort((one, other) => {
    const order = compareValues(one.values[column], other.values[column], direction);
    return order || one.values.position - other.values.position;
  });
  find("#areas tbody").append(...rows.map(({ row }) => row));

  const headings = findAll("#areas thead th");
  const sorted = headings.find((heading) => heading.dataset.column === column);
  for (const heading of headings) heading.removeAttribute("aria-sort");
  sorted?.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
  chooseColumns(headings, sorted ? column : null);
}

function compareValues(one, other, direction) {
  // A missing figure goes last in either direction.
  if (one === null || other === null) return (one === null) - (other === null);
  return direction * (typeof one === "string" ? one.localeCompare(other) : one - other);
}

// The column that the table is sorted by is always shown. On a phone it takes the place of the price.
function chooseColumns(headings, sortedColumn) {
  const third = [null, "area", "needed"].includes(sortedColumn) ? "price" : sortedColumn;
  const isOptional = (column) => !["area", "needed", third].includes(column);
  for (const note of findAll("#areas [data-explains]")) note.classList.toggle("optional", isOptional(note.dataset.explains));
  for (const row of findAll("#areas tr")) {
    headings.forEach(({ dataset }, position) => {
      const cell = row.cells[position];
      if (dataset.column === sortedColumn) cell.hidden = false;
      cell.classList.toggle("optional", isOptional(dataset.column));
    });
  }
}

// The file has plain numbers. Dollars are whole, and the other figures have one decimal.
function downloadAreas({ type, scenario }) {
  const headings = findAll("#areas thead th");
  function valueOf(column, value) {
    if (typeof value !== "number") return value;
    if (column === "month") return isoMonth(value);
    if (column === "qualifies") return Math.max(Math.ceil(value), 0);
    return Number(value.toFixed(["households", "vsi", "usual"].includes(column) ? 1 : 0));
  }
  const rows = findAll("#areas tbody tr").map((row) => {
    const values = JSON.parse(row.dataset.sort);
    return [...headings.map(({ dataset }) => valueOf(dataset.column, values[dataset.column])), type, scenario];
  });
  const header = [...headings.map((heading) => find("button", heading).textContent), "Home type", "Scenario"];
  downloadCsv("housing-by-area.csv", [header, ...rows]);
}
