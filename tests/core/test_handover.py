import numpy as np
import pytest
import xarray as xr

import nexus
from nexus import Interface, Variable


class Towns(Interface, name="towns"):
    people = Variable("town", "1", "Inhabitants", low=0)


class Trips(Interface, name="trips", same_labels={"town": "towns.town"}):
    distance = Variable("town", "km", "Travelled", low=0)
    goal = Variable("town", "1", "Where to", dtype="str", refers="towns.town", optional=True)


def towns() -> Towns:
    return Towns.build({"town": ["Aarau", "Baden"]}, people=[1, 2])


def run_with(make):
    def travel(source: Towns) -> Trips:
        return make(source)

    return nexus.run({"modules": {"towns": towns, "travel": travel}}, out="run")


def trips(labels=("Aarau", "Baden"), **values):
    return lambda _: Trips.build({"town": list(labels)}, **values)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            trips(distance=xr.DataArray([1, 2], dims="town", attrs={"units": "m"})),
            "distance: has units 'm', expected 'km'",
        ),
        (trips(distance=[1, np.nan]), "distance: not finite at town=Baden"),
        (trips(distance=[-1, 1]), "distance: below 0 at town=Aarau"),
        (trips(distance=xr.DataArray(1)), r"distance: has dimensions \(\), expected \(town\)"),
        (trips(), "distance: missing"),
        (trips(["Aarau", "Bern"], distance=1), "labels that are not in towns.town: Bern"),
        (
            trips(distance=1, goal=["Baden", "Rome"]),
            "goal: not a label of towns.town at town=Baden",
        ),
        (lambda source: source, "returned Towns, but its annotation promises Trips"),
    ],
)
def test_a_broken_contract_names_module_variable_and_label(make, message):
    with pytest.raises(nexus.ModuleError, match=rf"(?s)travel \(travel\).*{message}"):
        run_with(make)
    assert nexus.open_run("run").status == "failed"


def test_labels_are_put_in_their_owners_order():
    assert run_with(trips(["Baden", "Aarau"], distance=[2, 1]))[
        "trips"
    ].distance.values.tolist() == [1, 2]


def test_inputs_are_read_only():
    def vandal(source):
        source.people.values[0] = 5

    with pytest.raises(nexus.ModuleError, match="read-only"):
        run_with(vandal)


def test_a_stored_dataset_can_be_open_several_times():
    labels = ["Zürich", "007", "a much longer name"]

    def named() -> Towns:
        return Towns.build({"town": labels}, people=1)

    run = nexus.run({"modules": {"towns": named}}, out="run")
    held = run["towns"].people
    for _ in range(3):
        assert xr.load_dataset("run/final/towns.nc").town.values.tolist() == labels
    assert held.sum() == 3
