"""Counts with their nouns, for messages."""


def counted(count: int, singular: str, plural: str | None = None) -> str:
    """As in "1 seed" and "2,000 seeds". Give the `plural` if it is not the singular with an s.

    A verb can go with the noun: `counted(n, "driver was", "drivers were")`.
    """
    if count == 1:
        return f"1 {singular}"
    return f"{count:,} {plural or f'{singular}s'}"
