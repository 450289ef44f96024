"""Takes a participant through the trials that a study's record does not hold yet."""

import logging
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Protocol

from gazecast.clock import now_s
from gazecast.video.picture import Source
from gazecast_analysis.study.design import (
    LETTERS,
    MAX_VOTE,
    AbDesign,
    Choice,
    Design,
    Letter,
    StaircaseDesign,
    Vote,
    ab_trials,
    foveated_interval,
)
from gazecast_analysis.study.outcome import staircase_of
from gazecast_analysis.study.record import DESIGN_FILE, Record

_AB_INSTRUCTIONS = {
    "first": (
        "You will see two versions of each video, A and then B. Say how they compare in quality. "
        "The differences can be hard to notice."
    ),
    "repeated": "You will now see the same pairs again, and vote once more on each.",
}
_STAIRCASE_INSTRUCTIONS = (
    "You will see the same video twice, A and then B. One of the two has been degraded. "
    "Watch as you normally would, then say which it was. If you cannot tell, guess."
)
# Beyond this share and so many frames, the uniform stream's greater load may show as stutter.
_UNEVEN_SHARE = 0.1
_UNEVEN_FRAMES = 2

log = logging.getLogger(__name__)


class StreamFigures(Protocol):
    """What was measured while a live stream was watched, its lead-in included."""

    @property
    def frames(self) -> int:
        """How many pictures came."""

    @property
    def delay_ms(self) -> float | None:
        """The median delay from gaze to picture."""

    @property
    def containment(self) -> float | None:
        """The per cent of gaze inside the window."""

    @property
    def followed_gaze(self) -> bool:
        """False if the tracker never saw the eye."""


class Participant(Protocol):
    """Someone who is shown things and asked about them, and never told which version is which."""

    @property
    def is_tracked(self) -> bool:
        """Whether there is gaze to record."""

    def inform(self, text: str, button: str) -> None:
        """Show `text` until the button is pressed."""

    def watch_file(
        self, letter: Letter, video: Source, *, lead_in_s: float, gaze_file: Path | None
    ) -> int:
        """Show the letter and then the video. Returns how many frames came too late."""

    def watch_stream(
        self, letter: Letter, url: str, *, lead_in_s: float, seconds: float, strength: float
    ) -> StreamFigures:
        """Show the letter and then a server's stream, foveated at `strength`."""

    def vote(self, limit: int) -> int:
        """Ask how the two compared: from -`limit` if A was better, to +`limit`."""

    def choose(self, question: str) -> Letter:
        """Ask for A or B."""


def hold_sitting(
    folder: Path,
    design: Design,
    seat: Callable[[], AbstractContextManager[Participant]],
    run_trials: Callable[[Record, Participant], None],
    *,
    seed_given: bool,
) -> Record:
    """Begin or resume the study in `folder`, and return its record, which may be unfinished.

    `seat` gives the participant, and is not called if no trial is left. Nothing is written until
    it has succeeded. `seed_given` and the errors are those of `Record.begin`.
    """
    if (folder / DESIGN_FILE).exists():
        record = Record.begin(folder, design, seed_given=seed_given)
        if record.finished:
            return record
    with seat() as participant:
        record = Record.begin(folder, design, seed_given=seed_given)
        if record.trials:
            log.info("resuming after trial %d of %d", len(record.trials), record.planned_trials)
        run_trials(record, participant)
    return record


def run_ab(
    record: Record, participant: Participant, videos: Sequence[tuple[Source, Source]]
) -> None:
    """Show each remaining pair and keep its vote. `videos` has each pair's reference and test."""
    design = record.design
    assert isinstance(design, AbDesign)
    explained_round = None
    for trial in ab_trials(design)[len(record.trials) :]:
        if explained_round != trial.round:
            participant.inform(_AB_INSTRUCTIONS[trial.round], "Start")
            explained_round = trial.round
        reference, test = videos[trial.pair]
        versions = [("reference", reference), ("test", test)]
        if trial.test_is_a:
            versions.reverse()
        dropped = 0
        for viewing in trial.viewings:
            for letter, (role, video) in zip(LETTERS, versions, strict=True):
                gaze_file = None
                if participant.is_tracked:
                    gaze_file = record.gaze_file(trial.pair, role, viewing)
                dropped += participant.watch_file(
                    letter, video, lead_in_s=design.lead_in_s, gaze_file=gaze_file
                )
        asked_s = now_s()
        slider = participant.vote(MAX_VOTE)
        reference_name, test_name = design.pairs[trial.pair]
        record.add(
            Vote(
                round=trial.round,
                reference=reference_name,
                test=test_name,
                test_is_a=trial.test_is_a,
                slider=slider,
                answer_s=round(now_s() - asked_s, 3),
                frames_dropped=dropped,
            )
        )
        if dropped:
            log.warning("trial %d: %d frames came too late", len(record.trials), dropped)


def run_staircase(record: Record, participant: Participant, url: str) -> None:
    """Run the remaining trials on the server at `url`. One without gaze is shown again."""
    design = record.design
    assert isinstance(design, StaircaseDesign)
    participant.inform(_STAIRCASE_INSTRUCTIONS, "Start")
    while not record.finished:
        strength = staircase_of(record).next_strength()
        foveated_letter = foveated_interval(design, len(record.trials))
        figures = {}
        for letter in LETTERS:
            figures[letter] = participant.watch_stream(
                letter,
                url,
                lead_in_s=design.lead_in_s,
                seconds=design.interval_s,
                strength=strength if letter == foveated_letter else 0.0,
            )
        asked_s = now_s()
        answer = participant.choose("Which one was degraded?\nPress A or B.")
        answer_s = round(now_s() - asked_s, 3)
        foveated = figures.pop(foveated_letter)
        (uniform,) = figures.values()
        if not foveated.followed_gaze:
            participant.inform("The tracker has lost your gaze.", "Try again")
            continue
        record.add(
            Choice(
                strength=strength,
                foveated=foveated_letter,
                answer=answer,
                answer_s=answer_s,
                delay_ms=foveated.delay_ms,
                containment=foveated.containment,
                frames_foveated=foveated.frames,
                frames_uniform=uniform.frames,
            )
        )
        fewer, more = sorted((foveated.frames, uniform.frames))
        if fewer < (1 - _UNEVEN_SHARE) * more - _UNEVEN_FRAMES:
            log.warning(
                "trial %d: the intervals had %d and %d frames, which can give the answer away; "
                "use a smaller --size",
                len(record.trials),
                foveated.frames,
                uniform.frames,
            )
