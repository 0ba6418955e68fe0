// The mortgage rules and the closing taxes. This repeats lending_rules.py and transfer_tax.py, which supply the figures.

const rules = data.calculator?.lendingRules;

const clamp = (value, lowest, highest) => Math.min(Math.max(value, lowest), highest);

const isInsured = (downPaymentPct) => downPaymentPct < rules.uninsured_from_pct - rules.rounding_tolerance;

function canBeInsured(price, years) {
  return years <= rules.longest_insured_years && price < rules.insured_price_must_be_under;
}

function leastInsuredDownPayment(price) {
  const partBelow = Math.min(price, rules.threshold_price);
  return rules.share_below_threshold * partBelow + rules.share_above_threshold * (price - partBelow);
}

// Returns the mortgage insurance premium, as a percentage of the loan.
function premiumPct(downPaymentPct, years) {
  if (!isInsured(downPaymentPct)) return 0;
  const tiers = rules.premium_pct_by_tier;
  const [, premium] = tiers.find(([from]) => downPaymentPct >= from - rules.rounding_tolerance) ?? tiers.at(-1);
  const [, surcharge] = rules.surcharge_over_years.find(([over]) => years > over) ?? [0, 0];
  return premium + surcharge;
}

// Returns the amortization of an insured loan on a resale home, for a buyer who asks for `years`.
function insuredYearsForResale(years, firstTimeBuyer) {
  const isForFirstHomes = years > rules.standard_years && years <= rules.longest_insured_years;
  return isForFirstHomes && rules.longer_loans_are_for_first_homes && !firstTimeBuyer ? rules.standard_years : years;
}

// Returns the rate at which the stress test makes a borrower qualify.
const qualifyingRate = (ratePct) => Math.max(ratePct + rules.stress_test_buffer_points, rules.stress_test_floor_pct);

// The interest on a Canadian fixed-rate mortgage compounds twice a year.
function monthlyPayment(loan, ratePct, years) {
  const count = 12 * years;
  if (ratePct === 0) return loan / count;
  const monthlyRate = (1 + ratePct / 200) ** (1 / 6) - 1;
  return loan * (monthlyRate / (1 - (1 + monthlyRate) ** -count));
}

// An insurer asks a buyer to hold a share of the price for closing, even if the transfer tax is less.
function closingCosts(price, tax, insured) {
  return Math.max(tax, insured ? (price * rules.insured_closing_costs_pct) / 100 : 0);
}

// `figures` has a rate for each band of the price, under a name such as pct_above_200000.
function taxOfBands(figures, price) {
  const names = Object.keys(figures).filter((name) => name.startsWith("pct_above_"));
  const starts = names.map((name) => Number(name.replace("pct_above_", ""))).sort((a, b) => a - b);
  let total = 0;
  let previousPct = 0;
  for (const start of starts) {
    const ratePct = figures[`pct_above_${start}`];
    total += (ratePct - previousPct) * Math.max(price - start, 0);
    previousPct = ratePct;
  }
  return total / 100;
}

function firstTimeRelief(figures, price) {
  const rebate = figures.first_time_rebate ?? 0;
  const phaseOutEnd = figures.qualifying_value + figures.phase_out;
  if (!figures.exempt_price || price > phaseOutEnd) return rebate;
  const shareKept = figures.phase_out ? Math.min((phaseOutEnd - price) / figures.phase_out, 1) : 1;
  return rebate + shareKept * taxOfBands(figures, Math.min(price, figures.exempt_price));
}

// `base` is "price" or "loan". Rounding first keeps floating-point error from starting another step.
function fee(figures, base, amount) {
  const steps = Math.ceil(Number((amount / figures[`${base}_fee_step`]).toFixed(9)));
  return steps > 0 ? figures[`${base}_fee_flat`] + steps * figures[`${base}_fee_per_step`] : 0;
}

// Returns one of the taxes on a purchase. The loan includes the insurance premium.
function amountUnder(figures, price, loan, premium, firstTimeBuyer) {
  const tax = Math.max(taxOfBands(figures, price) - (firstTimeBuyer ? firstTimeRelief(figures, price) : 0), 0);
  const fees = fee(figures, "price", price) + fee(figures, "loan", loan);
  return tax + fees + premium * ((figures.premium_tax_pct ?? 0) / 100);
}
