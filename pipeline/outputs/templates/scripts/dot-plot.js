// Draws every typical home against the household's limit: a row for each area, and a shape for each home type.

const ROW_HEIGHT = 21;
const GROUP_HEADING_HEIGHT = 30;
const LIMIT_LABEL_HEIGHT = 18;
// Each shape is an SVG path around the point (0, 0).
const HOME_SHAPES = {
  apartment: "M-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0 -9 0",
  townhouse: "M-4 -4h8v8h-8z",
  "semi-detached": "M0 5.5L5.5 -4.5h-11z",
  detached: "M0 -5.5L5.5 4.5h-11z",
  composite: "M0 -5.5L5.5 0L0 5.5L-5.5 0z",
};
const SHAPE_NAMES = {
  apartment: "circles",
  townhouse: "squares",
  "semi-detached": "downward triangles",
  detached: "triangles",
  composite: "diamonds",
};

// `limit` is the household's highest price, or null if it has none.
function drawDotPlot(plot, homes, limit) {
  const width = Math.max(plot.clientWidth, 260);
  const label = "Each typical home’s price. The table below has the figures.";
  const svg = svgElement("svg", { role: "img", "aria-label": label });
  const note = `Each step on the scale doubles the price. Each home is tested with its own taxes and ${data.feeWord} fee.`;
  plot.replaceChildren(dotLegend(homes), svg, element("p", { class: "note" }, note));

  const left = width < 500 ? 118 : 170;
  const prices = homes.map((home) => home.price);
  // The scale stretches to take in the limit, unless that would squeeze the homes together.
  const shownLimit = clamp(limit ?? prices[0], Math.min(...prices) / 3, Math.max(...prices) * 3);
  const low = Math.min(...prices, shownLimit) / 1.25;
  const high = Math.max(...prices, shownLimit) * 1.1;
  const logScale = linearScale(Math.log(low), Math.log(high), left, width - 2);
  const scale = { left, right: width - 2, ticks: doublingTicks(low, high), x: (price) => logScale(Math.log(price)) };
  const limitX = limit ? scale.x(clamp(limit, low, high)) : null;
  const offScale = limit < low || limit > high ? ", is off the scale" : "";
  const limitText = `Your limit, ${priceLimit(limit)}${offScale}`;

  let y = 0;
  for (const [position, group] of groupHomes(homes).entries()) {
    y += GROUP_HEADING_HEIGHT;
    drawGroupHeading(svg, group.first, y - 7);
    if (limit && position === 0) {
      y += LIMIT_LABEL_HEIGHT;
      drawLimitLabel(svg, limitText, limitX, y - 5, width);
    }
    y = drawRows(svg, group.areas, scale, limitX, y);
  }
  svg.setAttribute("viewBox", `0 0 ${width} ${y}`);
}

// Returns the prices such as $500,000, $1,000,000 and $2,000,000 that are in the range.
function doublingTicks(low, high) {
  const ticks = [];
  for (let price = 15_625; price < high; price *= 2) {
    if (price > low) ticks.push(price);
  }
  return ticks;
}

// Returns a group for each board and month, with its homes by area. The cheapest group and area come first.
function groupHomes(homes) {
  const groups = new Map();
  for (const home of homes) {
    const key = `${home.board} ${home.month} ${home.isWithdrawn}`;
    if (!groups.has(key)) groups.set(key, { first: home, areas: new Map() });
    const { areas } = groups.get(key);
    areas.set(home.name, [...(areas.get(home.name) ?? []), home]);
  }
  return [...groups.values()];
}

function drawGroupHeading(svg, home, y) {
  const age = home.isWithdrawn ? "withdrawn prices" : home.isOld ? "older prices" : "prices";
  const when = svgElement("tspan", {}, `: ${age} from ${shortMonthLabel(home.month)}`);
  svg.append(svgElement("text", { x: 0, y, class: "group" }, data.calculator.boardNames[home.board], when));
}

// Draws a row for each area, with the scale under them, and returns the height at which that ends.
function drawRows(svg, areas, scale, limitX, rowsTop) {
  const rowsBottom = rowsTop + ROW_HEIGHT * areas.size;
  const upright = (x, className) => svgElement("line", { x1: x, x2: x, y1: rowsTop, y2: rowsBottom, class: className });
  if (limitX) {
    const size = { width: limitX - scale.left, height: rowsBottom - rowsTop };
    svg.append(svgElement("rect", { x: scale.left, y: rowsTop, ...size, class: "wash" }));
  }
  // Where the steps are narrow, only every second one is named.
  const isCrowded = scale.x(2) - scale.x(1) < 46;
  for (const [position, price] of scale.ticks.entries()) {
    const x = scale.x(price);
    svg.append(upright(x, "grid"));
    if (isCrowded && position % 2) continue;
    const labelPosition = { x: Math.min(x, scale.right - 18), y: rowsBottom + 14 };
    svg.append(svgElement("text", { ...labelPosition, "text-anchor": "middle", class: "tick-label" }, shortDollars(price)));
  }
  if (limitX) svg.append(upright(limitX, "limit"));

  let y = rowsTop + ROW_HEIGHT / 2;
  for (const [name, homes] of areas) {
    drawAreaName(svg, name, scale.left - 8, y);
    svg.append(svgElement("line", { x1: scale.left, x2: scale.right, y1: y, y2: y, class: "grid" }));
    // The cheaper home is drawn last, so that one within reach is never hidden.
    for (const home of homes.toReversed()) svg.append(homeDot(home, scale.x(home.price), y));
    y += ROW_HEIGHT;
  }
  return rowsBottom + 20;
}

// Draws a name that ends at `right`. One that is too long is abbreviated, and only then cut short.
function drawAreaName(svg, name, right, y) {
  const label = svgElement("text", { x: right, y: y + 4, "text-anchor": "end" }, name);
  svg.append(label);
  // Measuring text is slow, and a name this short always fits.
  if (name.length <= 14) return;
  const isTooLong = () => label.getComputedTextLength() > right;
  if (isTooLong()) label.textContent = name.replace("South Surrey & White Rock", "S. Surrey/W. Rock");
  for (let length = name.length - 1; length > 0 && isTooLong(); length--) label.textContent = `${name.slice(0, length)}…`;
}

function homeDot(home, x, y) {
  const title = svgElement("title", {}, `${homeLabel(home)}, ${dollars(home.price)}. ${describeResult(home.purchase)}.`);
  const className = home.purchase.canBuy ? "within" : "beyond";
  return svgElement("path", { d: HOME_SHAPES[home.type], transform: `translate(${x} ${y})`, class: className }, title);
}

function drawLimitLabel(svg, text, limitX, y, width) {
  const label = svgElement("text", { y, class: "limit-label" }, text);
  svg.append(label);
  const length = label.getComputedTextLength();
  label.setAttribute("x", clamp(limitX - length / 2, 0, width - length));
}

function dotLegend(homes) {
  const entry = (type, className, words) => {
    const shape = svgElement("path", { d: HOME_SHAPES[type], class: className });
    return element("span", {}, svgElement("svg", { viewBox: "-7 -7 14 14", "aria-hidden": true }, shape), words);
  };
  const types = Object.keys(HOME_SHAPES).filter((type) => homes.some((home) => home.type === type));
  const shapes = joinWords(types.map((type) => `${SHAPE_NAMES[type]} for ${HOME_NOUNS[type]}s`));
  return element(
    "p",
    { class: "legend note", "data-in-svg": `The shapes are ${shapes}. A filled shape is within reach.` },
    element("span", {}, ...types.map((type) => entry(type, "any", capitalize(HOME_NOUNS[type])))),
    element("span", {}, entry("apartment", "within", "Within reach"), entry("apartment", "beyond", "Out of reach")),
  );
}
