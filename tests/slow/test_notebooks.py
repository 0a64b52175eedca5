import tarfile
from pathlib import Path

import pytest

*QUICK, OF_EUROPE = sorted(Path(__file__).parents[2].glob("notebooks/*.ipynb"))


@pytest.mark.ci_cases(2)
@pytest.mark.slow
@pytest.mark.parametrize("file", QUICK, ids=lambda file: file.stem)
def test_a_notebook_runs_to_its_plots(file, tmp_path, one_week):
    run_to_its_plots(file, tmp_path)


@pytest.mark.long
def test_so_does_the_one_on_europe(cli, shared, tmp_path):
    with tarfile.open(shared / "sources/europe.tar.xz") as archive:
        archive.extractall("sources", filter="data")
    flags = ["--sources", "sources", "--sources", shared / "sources/files", "--weather", "2010"]
    assert cli("build", "europe", "europe-in-two-winters", *flags).status == 0
    run_to_its_plots(OF_EUROPE, tmp_path)


def run_to_its_plots(file, tmp_path):
    import nbformat
    from nbclient import NotebookClient

    book = NotebookClient(
        nbformat.read(file, 4), timeout=900, resources={"metadata": {"path": tmp_path}}
    ).execute()
    assert any(
        "application/vnd.plotly.v1+json" in output.get("data", {})
        for cell in book.cells
        for output in cell.get("outputs", ())
    )
