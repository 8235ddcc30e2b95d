"""The codes of the warnings. Users write them in configs, so each is kept for good.

docs/warnings.md gives each one's meaning and remedy.
"""

# A figure may be wrong, or may not mean what it seems to.
GRAVE = (
    "survivors",
    "index-dividends",
    "data-caveat",
    "unadjusted",
    "currencies",
    "data-unit",
    "layout",
    "not-an-asset",
    "excess-returns",
    "bar-dates",
    "uneven-dates",
    "index-gaps",
    "rate-unit",
    "rate-gaps",
    "holdings-value",
    "setting-unit",
    "free-trading",
    "no-volume",
    "participation",
    "factors",
    "forecast-unit",
    "forecast-coverage",
    "faulty-prices",
    "suspect",
    "windfall",
    "relisted",
    "ruin",
    "unproven",
    "infeasible",
    "riskless",
    "limit-eased",
    "failed-repeats",
)
# What was done on the user's behalf, or is good to know.
MINOR = (
    "reading",
    "left-out",
    "aligned",
    "no-dates",
    "no-index",
    "never-held",
    "comparison",
    "no-effect",
    "weights-table",
    "broken-plugin",
    "tranches",
    "floor",
    "adjusted",
    "band",
    "delisted",
    "unfilled",
    "screened",
    "target",
)
CODES = (*GRAVE, *MINOR)
