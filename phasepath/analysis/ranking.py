"""The ranking as rows of text, for the terminal and the report."""

import pandas as pd

from phasepath.analysis.metrics import metric
from phasepath.analysis.wording import number, span


def ranking_rows(table: pd.DataFrame, name: str) -> list[list[str]]:
    """A header, then the rows of one condition of a comparison. Empty columns are left out."""
    rows = [["", "Strategy", metric(name).label, "95% interval", "Change", "p", "Verdict"]]
    for _, row in table.iterrows():
        change, p_value = row["change_pct"], row["p_value"]
        marks = {"runs_gridlocked": ", gridlock", "runs_missing": ", runs missing"}
        rows.append(
            [
                "–" if pd.isna(row["rank"]) else str(row["rank"]),
                row["strategy"],
                number(row[name]),
                "" if pd.isna(row["low"]) else span(row["low"], row["high"]),
                "" if pd.isna(change) else f"{change:+.1f}%".replace("-", "−"),
                "" if pd.isna(p_value) else "<0.001" if p_value < 0.001 else f"{p_value:.3f}",
                row["verdict"] + "".join(text for key, text in marks.items() if row[key]),
            ]
        )
    kept = [column for column in zip(*rows, strict=True) if any(column[1:])]
    return [list(row) for row in zip(*kept, strict=True)]
