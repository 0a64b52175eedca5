"""Small modules that know no electricity, with fixed points that can be worked out by hand."""

import nexus
from nexus import Interface, Variable

CALLS = []


class X(Interface, name="x"):
    value = Variable("", "m", "A length", neutral=0)


class Y(Interface, name="y"):
    value = Variable("", "m", "A length", neutral=0)


class Z(Interface, name="z"):
    value = Variable("", "m", "A length", neutral=0)


class Count(Interface, name="count"):
    value = Variable("", "1", "A whole number", dtype="int64", neutral=0)


class Line(nexus.Options):
    slope: float = 0.5
    offset: float = 1.0


def number(dataset):
    return dataset.value.item() if dataset else 0


def x_of_y(y: Y | None, options: Line) -> X:
    CALLS.append("x")
    return X.build(value=options.slope * number(y) + options.offset)


def y_of_x(x: X) -> Y:
    CALLS.append("y")
    return Y.build(value=number(x))


def z_of_x(x: X, options: Line) -> Z:
    CALLS.append("z")
    return Z.build(value=options.slope * number(x) + options.offset)


def line_loop(loop=None, **options):
    """y = slope · y + offset"""
    modules = {"first": {"use": x_of_y, **options}, "second": y_of_x}
    return {
        "modules": modules,
        "loops": {
            "main": {"feedback": "y", "tolerance": 1e-6, "max_iterations": 40} | (loop or {})
        },
    }
