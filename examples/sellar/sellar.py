"""The Sellar problem (Sellar, Batill and Renaud, 1996): two coupled disciplines of a design study."""

import math

import nexus
from nexus import Interface, Variable


class Design(Interface, name="design"):
    x = Variable("", "1", "Local design variable")
    z1 = Variable("", "1", "First shared design variable")
    z2 = Variable("", "1", "Second shared design variable")


class First(Interface, name="first"):
    y1 = Variable("", "1", "Response of the first discipline", low=0)


class Second(Interface, name="second"):
    y2 = Variable("", "1", "Response of the second discipline", neutral=1)


class Point(nexus.Options):
    x: float = 1
    z1: float = 5
    z2: float = 2


def design(options: Point) -> Design:
    return Design.build(**options.model_dump())


def first(design: Design, second: Second | None) -> First:
    return First.build(y1=design.z1**2 + design.z2 + design.x - 0.2 * (second.y2 if second else 1))


def second(design: Design, first: First) -> Second:
    return Second.build(y2=math.sqrt(first.y1.item()) + design.z1 + design.z2)
