"""The columns of a run's stored tables."""

INDEX = "index"

# The columns of each long table, after `strategy`.
COLUMNS = {
    "weights": ("date", "asset", "weight"),
    "windows": (
        *(
            "date",
            "status",
            "objective",
            "gap",
            "mean",
            "holdings",
            "min_share",
            "max_share",
            "added",
            "dropped",
        ),
        *("turnover", "cost", "trade_date", "std", "beta", "cvar", "var"),
    ),
    "events": ("date", "kind", "asset", "size", "detail"),
    "orders": ("date", "asset", "shares", "price", "fees"),
}
TEXT_COLUMNS = ("strategy", "asset", "status", "kind", "detail")
DATE_COLUMNS = ("date", "trade_date", "end")
