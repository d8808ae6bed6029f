"""The names of the columns that a category or a past-only covariate becomes."""

PAST = "past: "  # begins the name of a column that is known only up to the origin


def category_column(column: str, category: str) -> str:
    """The column that is 1 where `column` has that category, and 0 where it has another."""
    return f"{column}={category}"


def column_of(name: str) -> str:
    """The user's own column behind one of ours."""
    return name.removeprefix(PAST).partition("=")[0]
