"""What is shown in each trial, which follows from the seed alone, and what is kept of it."""

import hashlib
from typing import Annotated, Literal, NamedTuple

from msgspec import Meta, Struct

VERSION = 1
MAX_VOTE = 5
"""The slider runs from minus this to plus this."""

Round = Literal["first", "repeated"]
Letter = Literal["A", "B"]
LETTERS: tuple[Letter, Letter] = "A", "B"
"""The two intervals of a trial, in the order in which they are shown."""


class AbDesign(Struct, frozen=True, tag="ab", tag_field="kind"):
    """A study that shows two versions of each video and takes a vote on them."""

    version: int
    seed: int
    pairs: tuple[tuple[str, str], ...]
    """Each is a reference and a test."""
    repeats: int
    """How often each pair is shown again before its second vote."""
    lead_in_s: float


class StaircaseDesign(Struct, frozen=True, tag="staircase", tag_field="kind"):
    """A study that homes in on the strength at which live foveation is noticed."""

    version: int
    seed: int
    source: str
    trials: int
    interval_s: float
    lead_in_s: float
    conditions: dict[str, str]
    """All else that a threshold depends on: tracker, screen and coding."""


class Vote(Struct, frozen=True, tag="vote", tag_field="kind"):
    """A finished trial of an A and B study."""

    round: Round
    reference: str
    test: str
    test_is_a: bool
    slider: Annotated[int, Meta(ge=-MAX_VOTE, le=MAX_VOTE)]
    """Negative if A was better."""
    answer_s: float
    frames_dropped: int

    @property
    def score(self) -> int:
        """Positive if the reference was better, as in the paper."""
        return self.slider if self.test_is_a else -self.slider


class Choice(Struct, frozen=True, tag="choice", tag_field="kind"):
    """A finished trial of a staircase. The stream's figures include its hidden lead-in."""

    strength: Annotated[float, Meta(gt=0, le=100)]
    foveated: Letter
    answer: Letter
    answer_s: float
    delay_ms: float | None
    containment: float | None
    frames_foveated: int
    frames_uniform: int

    @property
    def correct(self) -> bool:
        """Whether the participant picked the foveated interval."""
        return self.answer == self.foveated


Design = AbDesign | StaircaseDesign
Trial = Vote | Choice


class AbTrial(NamedTuple):
    """A planned trial: the index of its pair, and the numbers of the viewings before its vote."""

    round: Round
    pair: int
    test_is_a: bool
    viewings: range


def _shuffled(count: int, seed: int, purpose: str) -> list[int]:
    """The numbers below `count`, sorted by a hash, and so alike under any Python or numpy."""
    return sorted(
        range(count), key=lambda item: hashlib.sha256(f"{seed} {purpose} {item}".encode()).digest()
    )


def ab_trials(design: AbDesign) -> list[AbTrial]:
    """Every pair once, and only then every pair again. The test is A in half of the pairs."""
    count = len(design.pairs)
    sides = _shuffled(count + count % 2, design.seed, "sides")
    rounds: list[tuple[Round, range]] = [("first", range(1, 2))]
    if design.repeats:
        rounds.append(("repeated", range(2, 2 + design.repeats)))
    return [
        AbTrial(round=name, pair=pair, test_is_a=sides[pair] % 2 == 0, viewings=viewings)
        for name, viewings in rounds
        for pair in _shuffled(count, design.seed, name)
    ]


def foveated_interval(design: StaircaseDesign, trial: int) -> Letter:
    """Which interval is foveated. Each trial is a new toss, as any balance could be learnt."""
    return "A" if _shuffled(2, design.seed, f"trial {trial}")[0] else "B"
