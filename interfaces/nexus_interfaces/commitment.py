"""What a market that commits units reports beyond any other's results."""

from collections.abc import Iterator

from nexus import Interface, Variable
from nexus.messages import listing

_NOISE = 0.01  # in money: a smaller loss or gain is the solver's rounding


class CommitmentResults(Interface, name="commitment_results"):
    """A part of `market`. A `day` is labelled by its first hour."""

    gap = Variable(
        "day", "1", "The most by which its cost may exceed the least", low=0, optional=True
    )
    wanted_gap = Variable("", "1", "The gap that was asked for", low=0, optional=True)
    uplift = Variable("day committed_unit", "{currency}", "Its loss, repaid", low=0, optional=True)
    unpaid_loss = Variable(
        "day committed_unit",
        "{currency}",
        "On an exchange, the loss of a unit that had to run, or ran for reserves",
        low=0,
        optional=True,
    )
    forgone_gain = Variable(
        "day committed_unit",
        "{currency}",
        "On an exchange, what a rejected unit would have gained",
        low=0,
        optional=True,
    )
    block_accepted = Variable("block", "1", "Whether it was taken", dtype="bool", optional=True)
    block_gain = Variable("block", "{currency}", "At the prices, if it is taken", optional=True)
    block_supply = Variable("time zone", "MW", "Sold by block bids", low=0, optional=True)
    spinning_price = Variable(
        "reserve_period zone", "{currency}/MWh", "Price of spinning reserve", optional=True
    )
    spinning_shortfall = Variable(
        "reserve_period zone", "MW", "Spinning reserve not procured", low=0, optional=True
    )

    def _commitment_headlines(self, currency: str) -> dict[str, str]:
        if "gap" not in self:
            return {}
        found = {"Gap": f"mean {self.gap.values.mean():.3%}, at most {self.gap.values.max():.3%}"}
        if "uplift" in self:
            found["Uplift"] = f"{self.uplift.values.sum():,.0f} {currency}"
        if "forgone_gain" in self:
            gain = self.forgone_gain.values
            count = (gain > _NOISE).sum()
            found["Rejected at a gain"] = f"{count:,} unit-days, of {gain.sum():,.0f} {currency}"
            found["Loss not repaid"] = f"{self.unpaid_loss.values.sum():,.0f} {currency}"
        if "block_accepted" in self:
            taken = self.block_accepted.values
            gain = self.block_gain.values
            text = f"{taken.sum():,} of {len(taken):,} taken"
            if len(passed_over := self.labels("block")[~taken & (gain > _NOISE)]):
                text += f"; rejected at a gain: {listing(passed_over)}"
            if (loss := -gain[taken & (gain < -_NOISE)].sum()) > 0:
                text += f"; {loss:,.0f} {currency} of losses repaid"
            found["Block bids"] = text
        return found

    def _missed_gaps(self) -> Iterator[str]:
        if "gap" not in self:
            return
        wanted = self.wanted_gap.item()
        gaps = self.gap.to_series()
        missed = gaps[gaps > wanted + 1e-9]
        if len(missed):
            days = [f"{day:%Y-%m-%d %H:%M} UTC ({gap:.2%})" for day, gap in missed.items()]
            yield f"the gap of {wanted:.2%} is missed on the days from {listing(days, 10)}"
