// Lets a reader get a chart's figures, and the meaning of its break marks, by pointer, touch or keyboard.

// Marks that are closer than this many pixels become one, so that each is large enough to tap.
const BREAK_MARK_SIZE = 26;

// Shows a box beside the position `x`. Each of its `entries` has a `heading` and some `lines` of text.
function showTip(chart, entries, x, top) {
  const tip = find(".tip", chart);
  tip.replaceChildren();
  for (const { heading, lines } of entries) {
    tip.append(element("b", {}, heading), ...lines.map((line) => element("span", {}, line)));
  }
  tip.hidden = false;
  const left = x > chart.clientWidth / 2 ? x - 12 - tip.offsetWidth : x + 12;
  tip.style.left = `${Math.max(0, Math.min(left, chart.clientWidth - tip.offsetWidth))}px`;
  tip.style.top = `${top ?? chart.clientHeight - 44 - tip.offsetHeight}px`;
  // With no room beside the point, the box goes above the chart, or below it if that is off the screen.
  if (left < 0 || left + tip.offsetWidth > chart.clientWidth) {
    const fitsAbove = chart.getBoundingClientRect().top >= tip.offsetHeight;
    tip.style.top = `${fitsAbove ? -tip.offsetHeight : chart.clientHeight}px`;
  }
}

function hideTip(chart) {
  find(".tip", chart).hidden = true;
  find(".cursor", chart)?.replaceChildren();
}

const spoken = (entries) => entries.map(({ heading, lines }) => `${heading}: ${lines.join(" ")}`).join(" ");

// `describe` takes a month and returns an entry for `showTip`, which may have a `link` to show under the chart.
function addReader(chart, frame, lines, describe) {
  const svg = find("svg", chart);
  const slider = find("input", chart);
  const cursor = svgElement("g", { class: "cursor" });
  svg.append(cursor);
  const allMonths = lines.flatMap((line) => line.points.map((point) => point.month));
  const months = [...new Set(allMonths)].sort((a, b) => a - b);

  function moveSlider(position) {
    slider.value = position;
    const entry = describe(months[position]);
    slider.setAttribute("aria-valuetext", spoken([entry]));
    if (entry.link) find(".point-source", chart.parentElement).replaceChildren(entry.link);
  }

  function read(position) {
    moveSlider(position);
    const month = months[position];
    const x = frame.x(month);
    cursor.replaceChildren(svgElement("line", { x1: x, x2: x, y1: frame.top, y2: frame.bottom }));
    for (const line of lines) {
      const point = line.points.find((one) => one.month === month);
      if (point) cursor.append(svgElement("circle", { cx: x, cy: frame.y(point.value), r: 4.5, class: line.colour }));
    }
    showTip(chart, [describe(month)], x, frame.top);
  }

  function readAtPointer(event) {
    const pointerX = event.clientX - svg.getBoundingClientRect().left;
    const distances = months.map((month) => Math.abs(frame.x(month) - pointerX));
    read(distances.indexOf(Math.min(...distances)));
  }

  slider.max = months.length - 1;
  moveSlider(months.length - 1);
  slider.oninput = slider.onfocus = () => read(slider.valueAsNumber);
  slider.onblur = () => hideTip(chart);
  svg.onpointermove = svg.onpointerdown = readAtPointer;
  svg.onpointerleave = (event) => {
    // A finger leaves as soon as it is lifted, which is when its owner starts to read.
    if (event.pointerType === "mouse") hideTip(chart);
  };
}

// Puts a mark on the time axis for each of `breaks`, which have a `month`, a `heading` and `lines` of text.
function addBreakMarks(chart, frame, breaks) {
  const groups = [];
  for (const entry of breaks) {
    const x = frame.x(entry.month);
    if (groups.length && x - groups.at(-1).x < BREAK_MARK_SIZE) groups.at(-1).entries.push(entry);
    else groups.push({ x, entries: [entry] });
  }

  const marks = groups.map(({ x, entries }) => {
    const merged = mergeAlike(entries);
    const mark = element("button", { type: "button", "aria-label": spoken(merged) });
    mark.style.left = `${(100 * x) / frame.width}%`;
    mark.style.top = `${(100 * frame.bottom) / frame.height}%`;
    mark.onpointerenter = mark.onfocus = mark.onclick = () => {
      hideTip(chart);
      showTip(chart, merged, x);
    };
    mark.onblur = mark.onmouseleave = () => hideTip(chart);
    return mark;
  });
  find(".break-marks", chart).replaceChildren(...marks);
}

// Returns one entry for each distinct text, with a heading that names all of its months.
function mergeAlike(entries) {
  const headingsByText = new Map();
  for (const { heading, lines } of entries) {
    for (const line of lines) headingsByText.set(line, [...(headingsByText.get(line) ?? []), heading]);
  }
  return [...headingsByText].map(([line, headings]) => ({ heading: joinWords(headings), lines: [line] }));
}
