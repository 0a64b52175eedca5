"""The Sellar problem (Sellar, Batill and Renaud, 1996): two coupled disciplines."""

import math

import nexus
from nexus import Interface, Variable


class Design(Interface, name="design"):
    """The point at which the disciplines are solved."""

    x = Variable("", "1", "Local design variable")
    z1 = Variable("", "1", "First shared design variable")
    z2 = Variable("", "1", "Second shared design variable")


class First(Interface, name="first"):
    """What the first discipline hands to the second."""

    y1 = Variable("", "1", "Response of the first discipline", low=0)


class Second(Interface, name="second"):
    """What the second feeds back."""

    y2 = Variable("", "1", "Response of the second discipline", neutral=1)


class Point(nexus.Options):
    """The design variables, as options."""

    x: float = 1
    z1: float = 5
    z2: float = 2


def design(options: Point) -> Design:
    """The source of the graph."""
    return Design.build(**options.model_dump())


def first(design: Design, second: Second | None) -> First:
    """y1 = z1² + z2 + x − 0.2 y2"""
    return First.build(y1=design.z1**2 + design.z2 + design.x - 0.2 * (second.y2 if second else 1))


def second(design: Design, first: First) -> Second:
    """y2 = √y1 + z1 + z2"""
    return Second.build(y2=math.sqrt(first.y1.item()) + design.z1 + design.z2)
