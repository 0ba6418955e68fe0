// Reads the calculator's fields, and says what is wrong with them.

const calculatorField = (name) => find(`#calculator [name="${name}"]`);
const parseNumber = (text) => (/^\d+(\.\d+)?\s*%?$/.test(text) ? parseFloat(text) : NaN);
const isWithin = (value, { low, high }) => value >= low && value <= high;

// Each field has the limits of the same option of `vsi afford`.
function fieldRules() {
  const { income, savings, debts, strata } = data.calculator.bounds;
  const range = ({ low, high }) => `from ${dollars(low)} to ${dollars(high)}`;
  return {
    income: {
      parse: parseDollars,
      isValid: (value) => value === 0 || isWithin(value, income),
      lowest: income.low,
      fault: `Give a yearly income ${range(income)}, such as 140k.`,
    },
    savings: {
      parse: parseDollars,
      isValid: (value) => isWithin(value, savings),
      fault: `Give savings ${range(savings)}, such as 120k.`,
    },
    debts: {
      parse: parseDollars,
      isValid: (value) => isWithin(value, debts),
      fault: `Give monthly debt payments ${range(debts)}.`,
    },
    rate: {
      parse: parseNumber,
      isValid: (value) => value === 0 || isWithin(value, { low: 0.5, high: 30 }),
      lowest: 0.5,
      fault: "Give a rate from 0.5 to 30, such as 4.5.",
    },
    years: {
      parse: Number,
      isValid: (value) => Number.isInteger(value) && isWithin(value, { low: 1, high: 40 }),
      fault: "Give a whole number of years from 1 to 40.",
    },
    strata: {
      parse: parseDollars,
      isValid: (value) => isWithin(value, strata),
      fault: `Give a monthly ${data.feeWord} fee ${range(strata)}.`,
    },
  };
}

// Returns whether a field's text is not valid yet, but could be the start of a number that is, such as "95,0".
function isUnfinished(field) {
  const rule = fieldRules()[field.name];
  const text = field.value.trim();
  if (!rule || !/^\$?[\d,.\s]{0,11}$/.test(text) || text === "") return false;
  const value = rule.parse(text);
  return Number.isNaN(value) || (!rule.isValid(value) && value < rule.lowest);
}

// Returns the number in each field, or null if it is empty, and a sentence for each field that is wrong.
function readFields() {
  const values = {};
  const faults = [];
  for (const [name, { parse, isValid, fault }] of Object.entries(fieldRules())) {
    const field = calculatorField(name);
    const text = field.value.trim();
    values[name] = text === "" ? null : parse(text);
    const isWrong = values[name] !== null && !isValid(values[name]);
    field.setAttribute("aria-invalid", isWrong);
    if (isWrong) faults.push(fault);
  }
  return { values, faults };
}
