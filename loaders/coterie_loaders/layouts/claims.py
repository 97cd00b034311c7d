"""The one place where layouts are weighed against each other."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import Generic, TypeVar

from coterie_loaders.errors import LoadError
from coterie_loaders.report import SourceReport

Plan = TypeVar("Plan")


class Strength(IntEnum):
    POSSIBLE = auto()  # worth a warning, and no more
    USUAL = auto()  # what a table is when nothing speaks against it
    LIKELY = auto()  # the usual reading would make no sense of these values
    NAMED = auto()  # the header or the file's name says so
    CERTAIN = auto()  # names and values agree, or counts add up
    STATED = auto()  # by a flag


@dataclass
class Claim(Generic[Plan]):
    layout: str  # with its article: "an edge list"
    strength: Strength
    reason: str  # completes "because ..."
    flag: str  # what asks for this reading
    plan: Plan  # how to carry it out


def choose(claims: Iterable[Claim[Plan] | None], source: SourceReport) -> Plan:
    """The plan of the strongest claim. A rival is a warning, and an equal one an error."""
    best, *rivals = sorted(filter(None, claims), key=lambda claim: -claim.strength)
    if best.reason:
        source.layout, source.reason = best.layout, best.reason
    for rival in rivals if best.strength < Strength.STATED else []:
        if rival.strength == best.strength:
            raise LoadError(
                f"{source.name} may be {best.layout} ({best.reason}) or {rival.layout} "
                f"({rival.reason}). Say which with {best.flag} or {rival.flag}."
            )
        if best.strength == Strength.CERTAIN and rival.strength <= Strength.LIKELY:
            break
        if rival.strength != Strength.USUAL:
            source.doubt(f"It may be {rival.layout}: {rival.reason}. If so, pass {rival.flag}.")
        elif best.strength == Strength.LIKELY:
            source.note(f"If it is {rival.layout} after all, pass {rival.flag}.")
    return best.plan


def stated(layout: str, flag: str, plan: Plan) -> Claim[Plan]:
    return Claim(layout, Strength.STATED, f"{flag} says so", flag, plan)
