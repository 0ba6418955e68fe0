// Puts the highest price into words: the answer itself, and what it assumes.

// The price is rounded down, so that the price that is shown is within reach.
const priceLimit = (price) => dollars(1_000 * Math.floor(price / 1_000));
// The share is rounded down, so that an insured 19.99% is not shown as 20%.
const shareDown = (purchase) => percent(Math.floor(purchase.downPaymentPct + rules.rounding_tolerance));

const LIMITS = {
  income: "Your income is the limit.",
  savings: "Your savings are the limit.",
  debts: "Your debts are the limit.",
};

function showAnswer(terms, household, highest) {
  if (!highest) {
    const text = `This is not enough to buy a home. A lender asks for both an income and a down payment${household.debts ? ", and counts your debts" : ""}.`;
    find("#answer").replaceChildren(element("p", {}, text));
    return;
  }
  const limit = LIMITS[limitedBy(terms, household, highest)];
  find("#answer").replaceChildren(
    element("p", {}, "You could pay up to"),
    element("p", { class: "price" }, priceLimit(highest.price)),
    element(
      "ul",
      { class: "figures" },
      figureItem(dollars(highest.monthlyPayment), "a month for the mortgage"),
      figureItem(roughDollars(highest.cashNeeded), "in cash to buy"),
    ),
    element("p", {}, element("b", {}, limit), ` ${describeCash(highest)}`),
  );
  if (highest.years !== terms.years) find("#answer").append(element("p", {}, describeShorterLoan(terms)));
}

const describeShorterLoan = ({ years }) =>
  `A loan with under 20% down is tested over ${rules.standard_years} years. On a resale home, only a first-time buyer gets ${years}.`;

function describeCash(highest) {
  const down = highest.loan > 0 ? `${roughDollars(highest.downPayment)} down (${shareDown(highest)})` : "the whole price";
  const sentences = [`The cash pays ${down} and ${roughDollars(highest.closingCosts)} in closing costs.`];
  if (holdsSavingsBack(highest)) {
    const unused = roughDollars(highest.unusedSavings);
    sentences.push(`It leaves ${unused} of your savings unused, because under 20% down gets a lower rate.`);
  }
  return sentences.join(" ");
}

function showAssumptions(terms, household, home, highest) {
  const hasLoan = highest && highest.loan > 0;
  const items = hasLoan ? [describeHome(terms, home, highest), describeLoan(terms, highest), describeClosing(highest)] : [];
  const isShortenedElsewhere = insuredYearsForResale(terms.years, household.firstTimeBuyer) !== terms.years && highest?.years === terms.years;
  if (isShortenedElsewhere) items.push(describeShorterLoan(terms));
  if (household.debts) {
    const [housing, total] = [data.calculator.debtServiceLimit, data.calculator.totalDebtServiceLimit].map((share) => percent(100 * share));
    items.push(`Housing may take ${housing} of your income, and ${total} with your debts of ${dollars(household.debts)} a month.`);
  }
  items.push(data.calculator.boardWideNote);
  find("#assumptions").replaceChildren(...items.filter(Boolean).map((text) => element("li", {}, text)));
}

function describeHome(terms, home, highest) {
  const board = data.calculator.boardNames[home.board];
  const warning = terms.strataMonthly === null ? " Real fees are often higher." : "";
  return (
    `This assumes an apartment or townhouse at ${board}’s property tax rate, ` +
    `with a ${data.feeWord} fee of ${dollars(highest.strataMonthly)} a month.${warning}`
  );
}

function describeLoan({ years, insuredRate, uninsuredRate }, highest) {
  const sentences = [`The mortgage runs ${highest.years} years at ${percent(highest.rate.pct, 2)}, ${highest.rate.origin}.`];
  if (!insuredRate) {
    sentences.push("No recent rate is stored for insured loans, so every home needs 20% down.");
  } else if (years > rules.longest_insured_years) {
    sentences.push("A loan this long cannot be insured, so every home needs 20% down.");
  } else {
    const [when, other] = highest.insured ? ["20% down or more", uninsuredRate] : ["under 20% down", insuredRate];
    const origin = other.origin === highest.rate.origin ? "" : `, ${other.origin}`;
    if (other.pct !== highest.rate.pct) sentences.push(`With ${when}, it is ${percent(other.pct, 2)}${origin}.`);
    if (insuredRate.pct < uninsuredRate.pct) sentences.push("Loans with under 20% down are insured, so they get lower rates.");
  }
  return sentences.join(" ");
}

function describeClosing(highest) {
  const closing =
    highest.closingCosts > highest.transferTax
      ? `Closing costs are the ${percent(rules.insured_closing_costs_pct, 1)} of the price that an insurer asks you to hold.`
      : `Closing costs are the ${data.calculator.closingTaxName}, before legal fees.`;
  return highest.insured ? `${closing} Mortgage insurance adds ${roughDollars(highest.premium)} to the loan.` : closing;
}
