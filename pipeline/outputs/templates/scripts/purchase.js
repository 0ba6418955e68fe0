// Works out whether a household can buy a home, and the highest price that it could pay.
// This repeats pipeline/indices/purchase.py function by function, and a browser test checks that the two agree.
//
// A household has an `income`, `savings`, monthly `debts` and `firstTimeBuyer`. See `termsFor` in calculator.js for the terms.

// Returns the way in which the household can buy at this price or, if there is none, the way that comes closest.
// Insured loans have a lower rate, so a household that does not qualify with 20% down may qualify with a little less.
function bestPurchase(terms, household, price) {
  if (household.income === 0) return testPurchase(terms, household, price, price);

  const leastUninsuredDown = (price * rules.uninsured_from_pct) / 100;
  const uninsured = testPurchase(terms, household, price, mostDown(terms, household, price, leastUninsuredDown, price));
  if (uninsured.canBuy || !terms.insuredRate || !canBeInsured(price, terms.years)) return uninsured;

  const insuredTerms = { ...terms, years: insuredYearsForResale(terms.years, household.firstTimeBuyer) };
  const insuredDown = mostDown(insuredTerms, household, price, leastInsuredDownPayment(price), leastUninsuredDown - 1);
  const insured = testPurchase(insuredTerms, household, price, insuredDown);
  return uninsured.cashShort > 0 || insured.incomeNeeded < uninsured.incomeNeeded ? insured : uninsured;
}

// Returns the purchase at the highest whole-dollar price, or null if the household cannot pay even the lowest.
function highestPrice(terms, household) {
  let withinReach = data.calculator.bounds.price.low;
  let outOfReach = data.calculator.bounds.price.high;
  if (!bestPurchase(terms, household, withinReach).canBuy) return null;
  while (outOfReach - withinReach > 1) {
    const middle = Math.floor((withinReach + outOfReach) / 2);
    if (bestPurchase(terms, household, middle).canBuy) withinReach = middle;
    else outOfReach = middle;
  }
  return bestPurchase(terms, household, withinReach);
}

// Returns "income", "savings" or "debts": what keeps the household from paying more than its highest price.
function limitedBy(terms, household, highest) {
  const withMoreIncome = { ...household, income: household.income + data.calculator.slightlyMoreIncome };
  if (!bestPurchase(terms, withMoreIncome, highest.price + 1).canBuy) return "savings";
  const { debtServiceLimit, totalDebtServiceLimit } = data.calculator;
  const leftAfterDebts = totalDebtServiceLimit * household.income - 12 * household.debts;
  return leftAfterDebts < debtServiceLimit * household.income ? "debts" : "income";
}

// Returns the largest down payment in the range that leaves enough for the closing costs, or else the lowest.
function mostDown(terms, household, price, lowest, highest) {
  let downPayment = highest;
  while (downPayment > lowest) {
    const tax = closingTax(terms, household, price, downPayment);
    const left = household.savings - closingCosts(price, tax, isInsured((100 * downPayment) / price));
    if (downPayment <= left) break;
    downPayment = Math.max(downPayment === highest ? left : Math.floor(100 * left) / 100, lowest);
  }
  return downPayment;
}

function closingTax(terms, household, price, downPayment) {
  const borrowed = price - downPayment;
  const premium = (borrowed * premiumPct((100 * downPayment) / price, terms.years)) / 100;
  const amountOf = (figures) => amountUnder(figures, price, borrowed + premium, premium, household.firstTimeBuyer);
  return terms.closingTaxes.reduce((total, figures) => total + amountOf(figures), 0);
}

// Tests the household's income and savings against a purchase with this down payment.
function testPurchase(terms, household, price, downPayment) {
  const tax = closingTax(terms, household, price, downPayment);
  const downPaymentPct = (100 * downPayment) / price;
  const insured = isInsured(downPaymentPct);
  const borrowed = price - downPayment;
  const premium = (borrowed * premiumPct(downPaymentPct, terms.years)) / 100;
  const loan = borrowed + premium;
  const rate = insured ? terms.insuredRate : terms.uninsuredRate;
  const strataMonthly = terms.strataMonthly ?? (price * terms.strataPct) / 100 / 12;

  let incomeNeeded = 0;
  if (loan > 0) {
    const testedPayment = monthlyPayment(loan, qualifyingRate(rate.pct), terms.years);
    const propertyTax = (price * terms.taxPct) / 100;
    const testedCost = 12 * (testedPayment + strataMonthly / 2) + propertyTax + data.calculator.yearlyHeatingCost;
    const { debtServiceLimit, totalDebtServiceLimit } = data.calculator;
    incomeNeeded = Math.max(testedCost / debtServiceLimit, (testedCost + 12 * household.debts) / totalDebtServiceLimit);
  }

  const closing = closingCosts(price, tax, insured);
  const cashNeeded = downPayment + closing;
  const incomeShort = excess(incomeNeeded, household.income);
  const cashShort = excess(cashNeeded, household.savings);
  return {
    price, downPayment, downPaymentPct, insured, premium, loan, rate, strataMonthly,
    incomeNeeded, cashNeeded, incomeShort, cashShort,
    years: terms.years,
    canBuy: incomeShort === 0 && cashShort === 0,
    transferTax: tax,
    closingCosts: closing,
    monthlyPayment: monthlyPayment(loan, rate.pct, terms.years),
    shareShort: Math.max(incomeShort ? incomeShort / incomeNeeded : 0, cashShort / cashNeeded),
    unusedSavings: excess(household.savings, cashNeeded),
  };
}

// Returns how far the amount is above the limit, or 0 if it is not above it by more than floating-point error.
function excess(amount, limit) {
  return amount - limit > rules.rounding_tolerance ? amount - limit : 0;
}

// Returns whether the household qualifies only by putting down less than it has.
const holdsSavingsBack = (purchase) => purchase.canBuy && purchase.insured && purchase.unusedSavings >= 0.5;
