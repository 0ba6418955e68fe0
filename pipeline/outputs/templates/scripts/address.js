// Keeps the reader's choices in the page's address, after the #, so that a view can be shared.

const SORT_KEYS = ["area", "price", "needed", "income", "qualifies", "households", "cash", "vsi", "usual", "month"];
const TYPED_KEYS = ["income", "savings", "rate", "years", "strata", "debts"];
// These are the sections that have choices. An address opens on the one that its author used last.
const VIEWS = ["calculator", "history", "areas", "neighbourhoods"];

// The page opens with this measure and sort order when its address holds no choices.
const OPENING_VIEW = { measure: "share", sort: "needed" };
// An address that holds choices but leaves one of these out means what it has meant since the first release.
// With no sort order, the areas are listed by board and then by name.
const SHARED_VIEW = { measure: "qualifying_index", sort: "" };

// Returns the choices in the address. One that is missing or unknown gets its default.
function readAddress() {
  const given = new URLSearchParams(location.hash.slice(1));
  const holdsChoices = ["area", "type", "scenario", "measure", "first", "sort", ...TYPED_KEYS].some((key) => given.has(key));
  const defaults = holdsChoices ? SHARED_VIEW : OPENING_VIEW;

  const choice = {};
  for (const key of ["area", "type", "scenario"]) {
    const allowed = findAll(`[name="${key}"] option`).map((option) => option.value);
    choice[key] = allowed.includes(given.get(key)) ? given.get(key) : allowed[0];
  }
  const measures = findAll('[name="measure"]').map((button) => button.value);
  choice.measure = measures.includes(given.get("measure")) ? given.get("measure") : defaults.measure;
  choice.published = given.get("published") === "true";
  for (const key of TYPED_KEYS) choice[key] = given.get(key) ?? "";
  choice.first = given.has("first") ? given.get("first") === "true" : isFirstTimeScenario(choice.scenario);
  const sort = given.get("sort") ?? "";
  choice.sort = SORT_KEYS.includes(sort.replace(/^-/, "")) ? sort : defaults.sort;
  choice.fsa = given.get("fsa") ?? "";
  choice.view = VIEWS.includes(given.get("view")) ? given.get("view") : impliedView(given);
  return choice;
}

// An address with no `view` opens on the section that its choices say most about.
function impliedView(given) {
  if (given.get("fsa")) return "neighbourhoods";
  if (TYPED_KEYS.some((key) => given.get(key))) return "calculator";
  if (given.get("sort") && given.get("sort") !== OPENING_VIEW.sort) return "areas";
  return ["area", "type", "scenario", "measure", "published"].some((key) => given.has(key)) ? "history" : given.has("sort") ? "areas" : "";
}

function writeAddress(choice) {
  const kept = Object.entries(choice).filter(([, value]) => value !== "");
  history.replaceState(null, "", `#${new URLSearchParams(kept)}`);
}
