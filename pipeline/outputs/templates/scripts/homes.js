// Says which typical homes are within reach, in a few sentences and in a table.
// Each home has the `purchase` that the household would make.

// A sentence names the areas that are within reach if there are no more than this many.
const MOST_AREAS_NAMED = 4;

function showHomes(homes) {
  const reachable = homes.filter((home) => home.purchase.canBuy);
  find("#homes-title").textContent = countHomes(reachable.length, homes.length);
  find("#homes-summary").textContent = reachable.length && homes.length > 1 ? summarizeHomes(homes) : "";

  // The dearest home within reach comes first. The others follow, with the nearest miss first.
  const misses = homes.filter((home) => !home.purchase.canBuy);
  misses.sort((one, other) => one.purchase.shareShort - other.purchase.shareShort);
  find("#homes-table tbody").replaceChildren(...[...reachable.reverse(), ...misses].map(homeRow));
}

function countHomes(reachable, total) {
  if (total === 1) return `The one typical price is ${reachable ? "" : "not "}within reach`;
  return `${reachable || "None"} of ${total} typical prices ${reachable === 1 ? "is" : "are"} within reach`;
}

function summarizeHomes(homes) {
  const sentences = [];
  for (const [type, noun] of Object.entries(HOME_NOUNS)) {
    const ofType = homes.filter((home) => home.type === type);
    const names = ofType.filter((home) => home.purchase.canBuy).map((home) => home.name);
    if (ofType.length === 0) continue;
    if (names.length === 0) sentences.push(`No ${noun}s.`);
    else if (names.length <= MOST_AREAS_NAMED) sentences.push(`${capitalize(noun)}s in ${joinWords(names)}.`);
    else if (names.length === ofType.length) sentences.push(`${capitalize(noun)}s in every area.`);
    else sentences.push(`${capitalize(noun)}s in ${names.length} of ${ofType.length} areas.`);
  }
  return sentences.join(" ");
}

const homeLabel = (home) => `${home.name} ${HOME_NOUNS[home.type]}`;

function describeResult(purchase) {
  if (holdsSavingsBack(purchase)) return `Within reach, with ${dollars(purchase.unusedSavings)} of savings unused`;
  if (purchase.canBuy) return "Within reach";
  // A shortfall of a few cents is shown as $1, and not as $0.
  const shortfalls = [];
  if (purchase.incomeShort) shortfalls.push(`${dollars(Math.max(purchase.incomeShort, 1))} more income`);
  if (purchase.cashShort) shortfalls.push(`${dollars(Math.max(purchase.cashShort, 1))} more cash`);
  return `Needs ${joinWords(shortfalls)}`;
}

function homeRow(home) {
  const { purchase } = home;
  const amounts = [purchase.downPayment, purchase.closingCosts, purchase.incomeNeeded, purchase.monthlyPayment];
  const month = shortMonthLabel(home.month) + (home.isWithdrawn ? " (withdrawn)" : "");
  const contents = [describeResult(purchase), documentLink(home.document, dollars(home.price)), ...amounts.map(dollars), month];
  const cells = contents.map((content) => element("td", {}, content));
  return element("tr", {}, element("th", { scope: "row" }, homeLabel(home)), ...cells);
}
