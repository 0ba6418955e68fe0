// Saves a chart as an SVG file that stands by itself, with its title, its subtitle and its sources.

const SVG_STYLES = [
  "fill", "fill-opacity", "stroke", "stroke-width", "stroke-dasharray", "stroke-linecap", "stroke-linejoin",
  "paint-order", "font-size", "font-weight", "text-anchor", "dominant-baseline",
];
const SVG_MARGIN = 20;

function downloadSvg(button) {
  const figure = button.closest("[data-figure], section");
  const chart = find('svg[role="img"], svg[role="group"]', figure);
  const { width, height } = chart.viewBox.baseVal;
  const page = getComputedStyle(document.body);
  const title = find("h2, h3", figure).textContent;
  const file = svgElement("svg", { "font-family": "system-ui, sans-serif", fill: page.color }, svgElement("title", {}, title));
  file.append(svgElement("rect", { width: "100%", height: "100%", fill: page.backgroundColor }));

  let y = SVG_MARGIN;
  function write(text, size, weight = 400) {
    for (const line of wrapText(text, `${weight} ${size}px system-ui, sans-serif`, width)) {
      y += 1.3 * size;
      file.append(svgElement("text", { x: SVG_MARGIN, y, "font-size": size, "font-weight": weight }, line));
    }
    y += size / 2;
  }
  write(title, 20, 700);
  write(find(".subtitle", figure).textContent, 14);
  file.append(svgElement("g", { transform: `translate(${SVG_MARGIN} ${y})` }, ...copyWithStyles(chart).childNodes));
  y += height;
  for (const note of findAll("[data-in-svg], .sources", figure)) write(note.dataset.inSvg || note.textContent, 12);

  const size = { width: width + 2 * SVG_MARGIN, height: Math.ceil(y + SVG_MARGIN) };
  fill(file, { ...size, viewBox: `0 0 ${size.width} ${size.height}` }, []);
  download(`housing-${button.closest("section").id}.svg`, "image/svg+xml", new XMLSerializer().serializeToString(file));
}

// The file has no style sheet and no shapes to refer to, so each element carries its own.
function copyWithStyles(original) {
  const isReference = original.tagName === "use";
  const copy = isReference ? find(original.getAttribute("href")).cloneNode() : original.cloneNode();
  const styles = getComputedStyle(original);
  for (const name of ["class", "id", "href"]) copy.removeAttribute(name);
  for (const name of SVG_STYLES) copy.setAttribute(name, styles.getPropertyValue(name));
  for (const child of original.childNodes) {
    if (child.nodeType === Node.TEXT_NODE) copy.append(child.data);
    else if (!child.matches(".cursor")) copy.append(copyWithStyles(child));
  }
  return copy;
}

function wrapText(text, font, width) {
  const ruler = element("canvas", {}).getContext("2d");
  ruler.font = font;
  const lines = [];
  for (const word of text.split(/\s+/).filter(Boolean)) {
    const longer = `${lines.at(-1)} ${word}`;
    if (lines.length && ruler.measureText(longer).width <= width) lines[lines.length - 1] = longer;
    else lines.push(word);
  }
  return lines;
}
