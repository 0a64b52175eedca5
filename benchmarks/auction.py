"""Real order books against what the exchange has published.

python benchmarks/auction.py [BOOK OBSERVED]

OBSERVED has day_ahead_price.csv and blocks.csv. By default, both are Italy's in NEXUS_SHARED.
"""

import os
import sys
import tempfile
from pathlib import Path

import pandas as pd
import xarray as xr

from measuring import NEXUS, measure, print_header, print_row, setting


def main(book: Path, observed: Path) -> None:
    """Clear it as a whole process."""
    print(setting("linopy", "highspy"))
    with tempfile.TemporaryDirectory() as scratch:
        run = measure(NEXUS, "auction", book, "--out", scratch)
        result = xr.load_dataset(Path(scratch) / "auction.nc")
    prices = pd.read_csv(observed / "day_ahead_price.csv", index_col="time", parse_dates=True)
    error = (result.price.to_pandas() - prices.tz_convert(None)).abs().stack()
    decision = pd.read_csv(observed / "blocks.csv", index_col="block").decision
    agrees = (result.ratio.to_series() > 0).eq(decision == "accepted")
    days = len(result.time) / 24

    print_header("days", "s a day", "mean error", "largest", "blocks as published", "gap")
    print_row(
        f"{days:g}",
        f"{run.seconds / days:.1f}",
        f"{error.mean():.2f}",
        f"{error.max():.2f}",
        f"{agrees.sum()} of {len(agrees)}",
        f"{result.gap.item():g}",
    )


if __name__ == "__main__":
    shared = Path(os.environ.get("NEXUS_SHARED", ""))
    italy = [shared / "books/italy-2025-04", shared / "observed/italy-2025-04"]
    main(*(map(Path, sys.argv[1:]) if sys.argv[1:] else italy))
