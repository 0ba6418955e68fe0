"""The shares of a household's income that a lender allows for its costs."""

DEBT_SERVICE_LIMIT = 0.39
"""The largest share for housing costs."""
TOTAL_DEBT_SERVICE_LIMIT = 0.44
"""The largest share for housing costs and the payments on other debts together."""
LENDER_VSI = int(round(100 / DEBT_SERVICE_LIMIT, -1))
"""The VSI at the first limit. A lender counts costs a little differently, so it is rounded to the nearest ten."""
