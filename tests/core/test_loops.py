import json
from pathlib import Path

import pytest
import xarray as xr

import nexus
from toys import Count, X, Y, Z, line_loop, number, x_of_y, y_of_x, z_of_x


def test_a_loop_reaches_its_fixed_point_and_keeps_every_iteration():
    run = nexus.run(line_loop(), out="run")
    assert run.status == "converged"
    assert run["y"].value.item() == pytest.approx(2, abs=1e-5)
    assert run.stack("y", "value", "main").values[:3].tolist() == [1, 1.5, 1.75]
    assert run.dataset("x", at={"main": 2}).value.item() == 1.5
    manifest = json.loads(Path("run/manifest.json").read_text())
    assert (manifest["format"], manifest["modules"]) == (1, {"first": "x_of_y", "second": "y_of_x"})
    assert manifest["loops"]["main"]["residuals"][1:3] == pytest.approx([0.5, 1 / 6])
    assert xr.open_dataset("run/final/y.nc").value.attrs["units"] == "m"


def test_a_loop_that_does_not_converge_says_so_and_keeps_its_results():
    with pytest.warns(UserWarning, match="loop main did not converge"):
        run = nexus.run(line_loop({"max_iterations": 3}), out="run")
    assert (run.status, run["y"].value.item()) == ("not_converged", 1.75)


@pytest.mark.slow
def test_nested_loops():
    def inner(y: Y | None, z: Z | None) -> X:
        return X.build(value=0.5 * number(y) + number(z) + 1)

    def outer(y: Y) -> Z:
        return Z.build(value=0.1 * number(y))

    loops = {
        name: {"feedback": feedback, "tolerance": 1e-7, "max_iterations": 50}
        for name, feedback in (("slow", "z"), ("fast", "y"))
    }

    def after(x: X) -> Y:
        return Y.build(value=number(x))

    run = nexus.run({"modules": {"a": inner, "b": after, "c": outer}, "loops": loops}, out="run")
    assert run.status == "converged"
    assert run["y"].value.item() == pytest.approx(1 / 0.4, rel=1e-5)
    assert run.manifest["steps"][0]["loops"] == {"slow": 1, "fast": 1}


def overlapping(**settings):
    def middle(y: Y | None, count: Count | None) -> X:
        return X.build(value=0.5 * number(y) + 1 + number(count))

    def ratchet(x: X, last: Count | None) -> Count:
        return Count.build(value=max(number(last), 1 if number(x) < 3.9 else 2))

    loops = {
        "smooth": {"feedback": "y", "tolerance": 1e-6, "max_iterations": 50},
        "steps": {"feedback": "count"},
    }
    return {"modules": {"a": middle, "b": y_of_x, "c": ratchet}, "loops": loops} | settings


def test_overlapping_loops_take_passes_until_all_agree():
    run = nexus.run(overlapping(), out="run")
    assert (run.status, run["count"].value.item()) == ("converged", 2)
    assert run["y"].value.item() == pytest.approx(6, rel=1e-5)
    assert max(step["pass"] for step in run.manifest["steps"]) == 3


def test_too_few_passes_is_not_converged():
    with pytest.warns(UserWarning, match="max_passes"):
        assert nexus.run(overlapping(max_passes=1), out="run").status == "not_converged"


@pytest.mark.parametrize(
    ("modules", "message"),
    [
        ({"a": x_of_y, "b": y_of_x}, r"no loop covers the cycle \w -\[\w\]-> \w -\[\w\]-> \w"),
        ({"b": y_of_x}, r"b \(y_of_x\) needs the dataset x"),
        ({"a": x_of_y, "b": x_of_y}, "x has two producers"),
        (
            {"a": x_of_y, "c": {"use": z_of_x, "slop": 1}},
            "c.slop: unknown option. Did you mean 'slope'",
        ),
        ({"a": {"use": x_of_y, "slope": "3"}}, "a.slope: Input should be a valid number"),
    ],
)
def test_a_wrong_graph_is_refused_before_anything_runs(modules, message):
    with pytest.raises(nexus.InputError, match=message):
        nexus.run({"modules": modules}, out="run")
    assert not Path("run").exists()


def test_a_folder_that_is_not_a_run_is_left_alone():
    Path("mine").mkdir()
    Path("mine/thesis.tex").write_text("x")
    with pytest.raises(nexus.InputError, match="not a run folder"):
        nexus.run(line_loop(), out="mine", overwrite=True)
    assert [path.name for path in Path("mine").iterdir()] == ["thesis.tex"]


def test_a_module_sees_what_its_last_call_gave_and_so_does_its_step_alone():
    def counting(y: Y | None, last: nexus.LastCall[Count]) -> tuple[X, Count]:
        return X.build(value=0.5 * number(y) + 1), Count.build(value=number(last) + 1)

    config = line_loop()
    config["modules"]["first"] = counting
    run = nexus.run(config, out="run")
    iterations = run.manifest["loops"]["main"]["iterations"]
    assert run.stack("count", "value", "main").values.tolist() == list(range(1, iterations + 1))
    for iteration in (1, 3):
        again = run.step("first", at={"main": iteration}, use=counting)
        assert again["count"].value.item() == iteration


def test_a_last_call_of_another_modules_dataset_is_refused():
    def nosy(last: nexus.LastCall[Y]) -> X:
        return X.build(value=1)

    with pytest.raises(nexus.InputError, match="a LastCall of a dataset that it does not give"):
        nexus.run({"modules": {"first": nosy, "second": y_of_x}}, out="run")
