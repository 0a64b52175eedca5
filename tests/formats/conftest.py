from pathlib import Path

import pytest

import nexus


@pytest.fixture
def imported(cli):
    def run(file, *arguments, config="market", **options):
        name = f"from-{Path(file).name}"
        result = cli("import", file, name, *arguments)
        assert result.status == 0, result.err
        return result.out, nexus.run(config, scenario=name, out=f"run-{name}", set=options)

    return run
