// Shows the card of the postal area that the reader typed, or tapped on a map. The page holds a template of each card.

const postalAreaField = () => find('[name="fsa"]');

function fillPostalArea(text) {
  if (postalAreaField()) postalAreaField().value = text;
}

function showPostalArea(text) {
  if (!postalAreaField()) return;
  const code = text.replace(/\s/g, "").toUpperCase().slice(0, 3);
  const templates = findAll("#postal-area template").filter(({ dataset }) => dataset.fsa.startsWith(code));
  let shown = [];
  if (templates.length === 0) shown = [element("p", {}, `No postal area that starts with ${code} is ranked here.`)];
  else if (code.length === 3) shown = templates.map((template) => template.content.cloneNode(true));
  find("#postal-card").replaceChildren(...shown);
}

function connectPostalAreas() {
  const field = postalAreaField();
  if (!field) return;
  field.addEventListener("input", () => showPostalArea(field.value));
  for (const shape of findAll(".map [data-fsa]")) {
    shape.onclick = () => {
      field.value = shape.dataset.fsa;
      field.dispatchEvent(new Event("input", { bubbles: true }));
      find("#postal-area").scrollIntoView();
    };
  }
}
