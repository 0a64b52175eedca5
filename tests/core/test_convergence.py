import re
from pathlib import Path

import pytest
from numpy.testing import assert_allclose
from scipy.optimize import fsolve

import nexus
from nexus import Interface, Variable
from toys import line_loop

ROOT = Path(__file__).parents[2]


def test_the_sellar_problem():
    run = nexus.run(ROOT / "examples/sellar", out="run")
    exact = fsolve(lambda y: [28 - 0.2 * y[1] - y[0], y[0] ** 0.5 + 7 - y[1]], [20, 10], xtol=1e-12)
    assert_allclose([run["first"].y1, run["second"].y2], exact, rtol=1e-8)
    assert_allclose(exact, [25.5883, 12.0585], atol=1e-4)


@pytest.mark.parametrize("method", ["damped", "adaptive", "aitken", "anderson"])
def test_the_stiff_case_takes_the_iterations_that_the_docs_give(method):
    run = nexus.run(ROOT / "examples/stiff", set={"loops.price.method": method}, out="run")
    assert_allclose(run["prices"].price, 10, rtol=1e-5)
    documented = re.search(
        rf"\| `{method}` \|.*\| (\d+) \|", (ROOT / "docs/loops.md").read_text(encoding="utf-8")
    )
    assert run.manifest["loops"]["price"]["iterations"] == int(documented[1])


def test_plain_iteration_fails_on_the_stiff_case_and_says_why(cli):
    result = cli("run", ROOT / "examples/stiff", "--set", "loops.price.method=plain")
    assert result.status != 0
    assert "prices.price diverges, oscillating ever wider" in result.out + result.err


def test_a_slow_adaptive_loop_is_not_sent_back_to_aitken():
    loop = {"max_iterations": 8, "method": "adaptive"}
    with pytest.warns(UserWarning, match="converges slowly.*method=anderson"):
        nexus.run(line_loop(loop, slope=0.9), out="slow")
    cured = nexus.run(line_loop(loop | {"method": "anderson"}, slope=0.9), out="cured")
    assert cured.manifest["status"] == "converged"


@pytest.mark.parametrize(
    ("slope", "verdict"), [(-1, "oscillates"), (1.5, "diverges:"), (0.97, "converges slowly")]
)
def test_trouble_is_named_with_its_variable_and_a_remedy(slope, verdict):
    with pytest.warns(UserWarning, match=f"y.value {verdict}.*method=aitken"):
        nexus.run(line_loop({"max_iterations": 8}, slope=slope), out="plain")
    cured = nexus.run(
        line_loop({"max_iterations": 8, "method": "aitken"}, slope=slope), out="cured"
    )
    assert cured["y"].value.item() == pytest.approx(1 / (1 - slope))


class Scale(Interface, name="jittering_scale"):
    value = Variable("", "1", "What the loop feeds back", neutral=0)


@pytest.mark.parametrize("jitter", [-0.051, -0.045])  # Aitken's weight would be −13, and 17
def test_adaptive_steps_stay_near_the_answer_when_the_response_jitters(jitter):
    fed = []

    def respond(last: Scale | None) -> Scale:
        fed.append(last.value.item() if last else 0)
        return Scale.build(value=1 - 0.0475 * fed[-1] + jitter * (len(fed) == 3))

    loop = {"feedback": "jittering_scale", "method": "adaptive", "damping": 1, "tolerance": 1e-6}
    run = nexus.run({"modules": {"only": respond}, "loops": {"main": loop}}, out="run")
    answer = 1 / 1.0475
    assert run["jittering_scale"].value.item() == pytest.approx(answer)
    assert_allclose(fed[2:], answer, atol=abs(jitter))  # from the first adapted step on


class Mixed(Interface, name="mixed"):
    fine = Variable("", "1", "Continuous", neutral=0)
    rough = Variable("", "1", "Continuous", neutral=0)
    whole = Variable("", "1", "Discrete", dtype="int64", neutral=0)


def test_each_variable_has_its_tolerance_and_discrete_ones_are_never_averaged():
    seen = []

    def step(last: Mixed | None) -> Mixed:
        fine, rough, whole = (last.data[name].item() if last else 0 for name in Mixed.variables)
        seen.append(whole)
        return Mixed.build(fine=1, rough=0.99 * rough + 1 + 0 * fine, whole=min(whole + 3, 6))

    loop = {
        "feedback": "mixed",
        "method": "damped",
        "tolerance": 1e-4,
        "tolerances": {"rough": 0.5},
    }
    run = nexus.run({"modules": {"only": step}, "loops": {"main": loop}}, out="run")
    assert (run.status, seen[:4]) == ("converged", [0, 3, 6, 6])
    last = run.manifest["iterations"][-1]["variables"]
    assert last["fine"] <= 1e-4 < last["rough"]
