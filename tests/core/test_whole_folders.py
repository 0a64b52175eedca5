"""A command that is interrupted leaves no folder, so that the next try can succeed."""

from pathlib import Path

import pytest

import nexus
from books import random_book, write_book
from nexus.files import new_folder

COMMANDS = {
    "init": "init out",
    "scenario": "export two-zone out",
    "day": "export run out --day 2019-01-07",
    "dataset": "export run out.csv --dataset market",
    "import": "import hour.m out",
    "auction": "auction book --out out --curves",
    "step": "step run market --out out",
    "new-module": "new-module out --slot market",
}


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS.values(), ids=COMMANDS)
def test_ctrl_c_after_the_first_file(cli, two_zone, monkeypatch, command):
    nexus.run("market", scenario=two_zone, out="run")
    cli("export", "run", "hour.m", "--hour", "2019-01-07T00:00")
    write_book("book", **random_book(0, blocks=0))
    before = set(Path().iterdir())

    def interrupted(method):
        def write(*arguments, **keywords):
            method(*arguments, **keywords)
            raise KeyboardInterrupt

        return write

    with monkeypatch.context() as patch:
        for name in ("replace", "write_text"):
            patch.setattr(Path, name, interrupted(getattr(Path, name)))
        assert cli(*command.split()).status == 130
    assert set(Path().iterdir()) == before
    assert cli(*command.split()).status == 0 and any(Path("out").iterdir())


def test_the_working_directory_stays_and_what_a_kill_left_is_no_obstacle():
    Path("..4711.partial").mkdir()
    with pytest.raises(KeyboardInterrupt), new_folder(Path()) as partial:
        (partial / "first").touch()
        raise KeyboardInterrupt
    with new_folder(Path()) as partial:
        (partial / "second").touch()
    assert [file.name for file in Path().iterdir() if file.is_file()] == ["second"]
