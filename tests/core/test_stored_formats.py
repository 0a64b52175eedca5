"""What format 1 stored must open in every later release. Never write these folders again."""

from pathlib import Path

from numpy.testing import assert_allclose

import nexus

RUN = Path(__file__).parents[1] / "stored" / "run-1"


def test_a_run_folder_of_format_1_opens_whole(cli):
    run = nexus.open_run(RUN)
    assert (run.manifest["format"], run.status) == (1, "converged")
    assert_allclose(run["market"].day_ahead_price, [[10, 40], [80, 40]])
    assert_allclose(run.derived("day_ahead_volume").sel(unit="base"), [300, 480])
    assert [name for name in run.names if cli("inspect", RUN, name).status] == []
    assert (
        cli("report", RUN, "--out", "report.html").status == cli("step", RUN, "market").status == 0
    )
