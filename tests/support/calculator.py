"""Drives the report's calculator, and compares its answers with Python's."""

from pipeline.outputs.formatting import dollars, price_limit, rough_dollars

HOME_NOUNS = {
    "apartment": "apartment",
    "townhouse": "townhouse",
    "detached": "detached house",
    "semi-detached": "semi-detached house",
}
# Types each household into the calculator, and returns what the calculator showed for each.
# The page is hidden meanwhile, because laying it out is slow and does not change its text.
CALCULATE = """households => {
    const control = name => document.querySelector(`[name=${name}]`);
    const announce = name => control(name).dispatchEvent(new Event("input", { bubbles: true }));
    const set = (name, property, value) => {
        if (control(name)[property] === value) return;
        control(name)[property] = value;
        announce(name);
    };
    document.body.hidden = true;
    const shown = households.map(({ scenario = "posted", first = false, ...typed }) => {
        set("scenario", "value", scenario);
        set("first", "checked", first);
        for (const [name, value] of Object.entries(typed)) control(name).value = value;
        announce("income");
        const rows = [...document.querySelectorAll("#homes-table tbody tr")];
        return {
            answer: document.querySelector("#answer").textContent,
            table: rows.map(row => [...row.cells].map(cell => cell.textContent).join("|")).join("\\n"),
            dots: document.querySelectorAll(".dot-plot > svg .within").length,
        };
    });
    document.body.hidden = false;
    return shown;
}"""


def assert_calculator_shows(shown, choices, highest, can_buy, misses):
    """Asserts that the page gave these answers for a household. `misses` are only the nearest ones."""
    answer = shown["answer"]
    if highest is None:
        assert "not enough to buy a home" in answer, choices
    else:
        assert f"up to{price_limit(highest['price'])}{dollars(highest['monthly_payment'])} a month" in answer, choices
        assert f"{rough_dollars(highest['cash_needed'])} in cash" in answer, choices
        assert f"{rough_dollars(highest['closing_costs'])} in closing costs" in answer, choices
        assert f"Your {highest['limited_by']}" in answer, choices

    table = [line.split("|") for line in shown["table"].splitlines()]
    amounts = ("benchmark_price", "down_payment", "closing_costs", "qualifying_income", "monthly_payment")
    expected = [*can_buy, *misses]
    for cells, home in zip(table[: len(expected)], expected, strict=True):
        assert cells[0] == f"{home['area_name']} {HOME_NOUNS[home['property_type']]}", choices
        assert cells[1].startswith("Within reach") == home["can_buy"], choices
        assert ("more income" in cells[1]) == (home["income_short"] > 0), choices
        assert ("more cash" in cells[1]) == (home["cash_short"] > 0), choices
        assert cells[2:7] == [dollars(home[amount]) for amount in amounts], choices
    assert shown["dots"] == len(can_buy), choices


def assert_equals_vsi_afford(page, vsi, choices, options=""):
    answer = vsi("afford --format json", options, *(f"--{name} {value}" for name, value in choices.items())).json
    can_buy = [home for home in answer["can_buy"] if not home["overlaps"]]
    misses = [home for home in answer["nearest_misses"] if not home["overlaps"]]
    (shown,) = page.evaluate(CALCULATE, [choices | {"first": "--first-time-buyer" in options}])
    assert_calculator_shows(shown, choices, answer["highest_price"], can_buy, misses)
    count = f"{answer['homes_within_reach'] or 'None'} of {answer['homes_counted']} typical prices"
    assert page.inner_text("#homes-title").replace("All ", f"{answer['homes_counted']} of ").startswith(count)
    return answer
