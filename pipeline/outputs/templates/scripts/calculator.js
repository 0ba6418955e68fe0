// Shows the section "What can I buy?" for the household in its fields.

const isFirstTimeScenario = (name) => Boolean(data.calculator?.scenarios[name].firstTimeBuyer);

// Fills the fields from the address. If it names no household, the example is used.
function fillCalculator(choice) {
  if (!data.calculator) return;
  for (const name of TYPED_KEYS) calculatorField(name).value = choice[name];
  if (choice.income === "" && choice.savings === "") {
    for (const name of ["income", "savings"]) calculatorField(name).value = dollars(data.calculator.example[name]);
  }
  if (choice.debts || choice.rate || choice.years || choice.strata) find("#more-fields").open = true;
}

// Returns everything that the purchase of one home depends on, apart from its price and the household.
// `given` holds the fields' values. The reader's own rate replaces both of the scenario's.
function termsFor(scenario, home, given) {
  const ownRate = given.rate === null ? null : { pct: given.rate, origin: "the rate that you gave" };
  return {
    years: given.years ?? scenario.years,
    uninsuredRate: ownRate ?? scenario.uninsuredRate,
    insuredRate: ownRate ?? scenario.insuredRate,
    taxPct: home.taxPct,
    strataPct: data.calculator.typesWithoutFee.includes(home.type) ? 0 : scenario.strataPct,
    strataMonthly: data.calculator.strataTypes.includes(home.type) ? given.strata : null,
    closingTaxes: home.closingTaxes.map((position) => data.calculator.closingTaxes[position]),
  };
}

// Returns what the reader must do before there can be an answer, or "" if nothing.
function whatIsMissing(scenario, values, faults) {
  if (faults.length) return faults.join(" ");
  if (values.income === null || values.savings === null) return "Enter an income and savings to see what you could buy.";
  if (values.rate === null && !scenario.uninsuredRate) return "No recent mortgage rate is stored. Enter a rate of your own.";
  return "";
}

function showCalculator(choice) {
  if (!data.calculator) return;
  const scenario = data.calculator.scenarios[choice.scenario];
  const { values, faults } = readFields();
  const isExample = choice.income === "" && values.income !== null;
  find("#household-note").textContent = isExample
    ? "This is an example. Type in your own figures."
    : "Give your income before tax, and the cash you have.";

  const missing = whatIsMissing(scenario, values, faults);
  find("#faults").textContent = missing;
  find("#faults").hidden = !missing;
  for (const part of findAll("#answer, #assumptions")) part.hidden = Boolean(missing);
  for (const part of findAll("#homes, #homes-table")) part.hidden = Boolean(missing) || scenario.homes.length === 0;
  if (missing) return;

  const household = { income: values.income, savings: values.savings, debts: values.debts ?? 0, firstTimeBuyer: choice.first };
  const terms = termsFor(scenario, scenario.assumedHome, values);
  const highest = highestPrice(terms, household);
  showAnswer(terms, household, highest);
  showAssumptions(terms, household, scenario.assumedHome, highest);
  showDefaults(terms, highest);

  const homes = scenario.homes.map((home) => ({
    ...home,
    purchase: bestPurchase(termsFor(scenario, home, values), household, home.price),
  }));
  if (homes.length === 0) return;
  showHomes(homes);
  drawDotPlot(find(".dot-plot"), homes, highest?.price ?? null);
}

// An optional field that is empty shows the figure that was used in its place.
function showDefaults(terms, highest) {
  calculatorField("rate").placeholder = number((highest?.rate ?? terms.uninsuredRate).pct, 2);
  calculatorField("years").placeholder = terms.years;
  calculatorField("strata").placeholder = highest ? dollars(highest.strataMonthly) : "";
}
