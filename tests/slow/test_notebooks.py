from pathlib import Path

import pytest


@pytest.mark.slow
@pytest.mark.parametrize(
    "file", sorted(Path(__file__).parents[2].glob("notebooks/*.ipynb")), ids=lambda file: file.stem
)
def test_a_notebook_runs_to_its_plots(file, tmp_path, one_week):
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
