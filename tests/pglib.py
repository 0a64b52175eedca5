"""Seeded cases in pglib-uc's layout, and their optimum in that library's own formulation.

That is the one of Knueven, Ostrowski and Watson, in which output counts from the stable one.
"""

import highspy
import numpy as np


def random_pglib(seed, hours=10, units=6):
    """With tight ramps, cold starts and a past, so that each kind of row can bind."""
    random = np.random.default_rng(seed)
    thermal = {f"g{number}": _random_generator(random) for number in range(units)}
    capacity = sum(own["power_output_maximum"] for own in thermal.values())
    demand = capacity * random.uniform(0.35, 0.8, hours)
    wind = capacity * random.uniform(0, 0.3, hours)
    thermal["peak"] = generator(0, 2 * capacity, {0: 0, 2 * capacity: 300 * capacity})
    return {
        "time_periods": hours,
        "demand": demand.tolist(),
        "reserves": (demand * random.uniform(0, 0.2)).tolist(),
        "thermal_generators": thermal,
        "renewable_generators": {
            "wind": {
                "power_output_minimum": (wind * random.choice([0, 0.1])).tolist(),
                "power_output_maximum": wind.tolist(),
            }
        },
    }


def generator(least, most, costs, **more):
    """One that is off, and that nothing limits but `more`. `costs` are an hour's, by MW."""
    limits = dict.fromkeys(("up", "down", "startup", "shutdown"), most)
    return {
        "must_run": 0,
        "power_output_minimum": least,
        "power_output_maximum": most,
        "time_up_minimum": 1,
        "time_down_minimum": 1,
        "unit_on_t0": 0,
        "power_output_t0": 0,
        "time_up_t0": 0,
        "time_down_t0": 5,
        "startup": [{"lag": 1, "cost": 0}],
        "piecewise_production": [{"mw": mw, "cost": cost} for mw, cost in costs.items()],
        **{f"ramp_{name}_limit": mw for name, mw in limits.items()},
        **more,
    }


def _random_generator(random):
    most = random.uniform(50, 200)
    least = most * random.choice([0, 0.2, 0.4, 0.5])
    output = np.linspace(least, most, random.integers(2, 5))
    slopes = random.uniform(10, 60) + random.uniform(0, 10, len(output) - 1).cumsum()
    cost = least * random.uniform(10, 70) + np.append(0, (slopes * np.diff(output)).cumsum())

    up, down, past = random.integers(1, 5, 3).tolist()
    lags = down + np.arange(random.integers(1, 4)) * 2
    starts = zip(lags.tolist(), random.uniform(0, 800, len(lags)).cumsum(), strict=True)
    is_on = int(random.random() < 0.5)
    return generator(
        least,
        most,
        dict(zip(output, cost, strict=True)),
        must_run=int(is_on and random.random() < 0.15),
        time_up_minimum=up,
        time_down_minimum=down,
        unit_on_t0=is_on,
        power_output_t0=is_on * random.uniform(least, most),
        time_up_t0=is_on * past,
        time_down_t0=(1 - is_on) * past,
        startup=[{"lag": lag, "cost": own} for lag, own in starts],
        ramp_up_limit=most * random.uniform(0.15, 1),
        ramp_down_limit=most * random.uniform(0.15, 1),
        ramp_startup_limit=random.choice([least, random.uniform(least, most), 2 * most]),
        ramp_shutdown_limit=random.choice([least, random.uniform(least, most), 2 * most]),
    )


def solved(case, **options):
    """HiGHS, once it has solved the case. Nothing may be shed or dumped."""
    highs = highspy.Highs()
    for name, value in ({"output_flag": False, "mip_rel_gap": 0.0} | options).items():
        highs.setOptionValue(name, value)
    hours = case["time_periods"]
    thermal = [_add_generator(highs, own, hours) for own in case["thermal_generators"].values()]
    for hour in range(hours):
        supply = [output[hour] for output, _ in thermal]
        for own in case["renewable_generators"].values():
            least = own["power_output_minimum"][hour]
            supply.append(highs.addVariable(least, own["power_output_maximum"][hour]))
        highs.addConstr(highs.qsum(supply) == case["demand"][hour])
        highs.addConstr(highs.qsum(held[hour] for _, held in thermal) >= case["reserves"][hour])
    highs.run()
    return highs


def _add_generator(highs, unit, hours):
    """Gives its output and its reserve, by hour."""
    least = unit["power_output_minimum"]
    most = unit["power_output_maximum"]
    points = unit["piecewise_production"]
    on, start, stop = _add_switching(highs, unit, hours)
    not_at_start = max(most - unit["ramp_startup_limit"], 0)
    not_at_stop = max(most - unit["ramp_shutdown_limit"], 0)

    before = unit["unit_on_t0"] * (unit["power_output_t0"] - least)
    highs.addConstr(not_at_stop * stop[0] <= unit["unit_on_t0"] * (most - least) - before)
    output = []
    reserve = highs.addVariables(hours)
    for hour in range(hours):
        weights = [highs.addVariable(0, 1, obj=point["cost"]) for point in points]
        highs.addConstr(highs.qsum(weights) == on[hour])
        above = highs.qsum((p["mw"] - least) * w for p, w in zip(points, weights, strict=True))
        used = above + reserve[hour]
        room = (most - least) * on[hour]
        highs.addConstr(used <= room - not_at_start * start[hour])
        if hour + 1 < hours:
            highs.addConstr(used <= room - not_at_stop * stop[hour + 1])
        highs.addConstr(used - before <= unit["ramp_up_limit"])
        highs.addConstr(before - above <= unit["ramp_down_limit"])
        output.append(above + least * on[hour])
        before = above
    return output, reserve


def _add_switching(highs, unit, hours):
    """Gives u, v and w. A start is of any kind that a stop within its lags allows."""
    on, start, stop = (highs.addBinaries(hours) for _ in range(3))
    was_on = unit["unit_on_t0"]
    way = "up" if was_on else "down"
    still = unit[f"time_{way}_minimum"] - unit[f"time_{way}_t0"]
    for hour in range(hours):
        highs.addConstr(on[hour] - (on[hour - 1] if hour else was_on) == start[hour] - stop[hour])
        highs.addConstr(on[hour] >= unit["must_run"])
        if hour < still:
            highs.addConstr(on[hour] == was_on)
        starts = start[: hour + 1][-unit["time_up_minimum"] :]
        stops = stop[: hour + 1][-unit["time_down_minimum"] :]
        highs.addConstr(highs.qsum(starts) <= on[hour])
        highs.addConstr(highs.qsum(stops) <= 1 - on[hour])

        kinds = [highs.addVariable(0, 1, obj=own["cost"]) for own in unit["startup"]]
        highs.addConstr(highs.qsum(kinds) == start[hour])
        for kind, colder in zip(kinds, unit["startup"][1:], strict=False):
            lately = [stop[then] for then in range(hour) if hour - then < colder["lag"]]
            from_before = not was_on and hour + unit["time_down_t0"] < colder["lag"]
            highs.addConstr(kind - highs.qsum(lately) <= int(from_before))
    return on, start, stop
