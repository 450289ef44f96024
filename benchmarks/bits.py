"""Bits saved at equal quality under three judges, against two kinds of uniform stream."""

import sys

import numpy as np

from benchmarks import material, options, senders, vdp
from benchmarks.clips import Footage, saving
from benchmarks.report import plot, table

VIEWERS = (3, 14)
FRAMES = 180
RUNGS = (43, 37, 31, 25, 19)
JUDGES = ("At gaze", "Weighted", "FovVideoVDP")
DEFAULT = "gazecast, `balanced`"
OWN_UNIFORM = "Uniform, with gazecast's x264 settings"
_SHOWN_RUNG = 31
# The two baselines.
STOCK = 0
OWN = 1


class Panel:
    """The three judges, for some viewers of one clip. The third is slow, and has only the first."""

    def __init__(self, footage, recordings):
        self._footage = footage
        self._recordings = recordings
        self._observer = vdp.Observer(footage, recordings[0]) if vdp.installed() else None

    def judge(self, frames, viewers):
        """For each of these viewers, by their place, the bitrate and the three scores."""
        pictures = list(senders.decoded(frames))
        psnrs = self._footage.psnrs(pictures, [self._recordings[viewer] for viewer in viewers])
        rows = []
        for viewer, own in zip(viewers, psnrs, strict=True):
            modelled = self._observer.score(pictures) if self._observer and viewer == 0 else np.nan
            rows.append((self._footage.kbps(frames), *own, modelled))
        return np.array(rows)


def measure(clip):
    """By method, the savings in the shape (viewers, baselines, judges)."""
    footage = Footage(clip.video, options.frames(FRAMES))
    recordings = clip.distinct(VIEWERS)
    everyone = range(len(recordings))
    panel = Panel(footage, recordings)
    stock = [panel.judge(senders.stock_x264(footage, qp), everyone) for qp in RUNGS]
    own = [panel.judge(senders.own_uniform(footage, qp), everyone) for qp in RUNGS]

    results = {OWN_UNIFORM: own[RUNGS.index(_SHOWN_RUNG)]}
    for method, send in senders.BLIND.items():
        results[method] = panel.judge(send(footage), everyone)
    for method, send in senders.GAZE_CONTINGENT.items():
        rows = [panel.judge(send(footage, recordings[viewer]), [viewer]) for viewer in everyone]
        results[method] = np.concatenate(rows)
    print(f"  {clip.name} is done", file=sys.stderr)

    ladders = np.array((stock, own))
    return {
        method: np.array([_savings(rows[viewer], ladders[:, :, viewer]) for viewer in everyone])
        for method, rows in results.items()
    }


def _savings(row, ladders):
    return [
        [saving(row[0], row[judge], ladder[:, 0], ladder[:, judge]) for judge in (1, 2, 3)]
        for ladder in ladders
    ]


def _cell(savings):
    """One figure for each judge."""
    return " / ".join("n/a" if np.isnan(each) else str(round(each)) for each in savings)


def _over(reduce, savings):
    """Reduce the first axis, leaving out what could not be judged."""
    masked = reduce(np.ma.masked_invalid(savings), axis=0)
    return np.ma.filled(masked, np.nan)


def tables():
    """Yield each table's marker in docs/benchmarks.md, and its text."""
    if not vdp.installed():
        print("pyfvvdp is not installed, so the third judge is left out", file=sys.stderr)
    clips = material.all_clips()
    with options.workers() as pool:
        measured = list(pool.map(measure, clips))
    # By method, the shape (clips, baselines, judges).
    savings = {
        method: np.array([_over(np.ma.mean, clip[method]) for clip in measured])
        for method in measured[0]
    }
    tuned = np.isin([clip.name for clip in clips], material.TUNED_ON)
    # Tuning flatters its own clips, so the headline leaves them out if there are others.
    shown = tuned if tuned.all() else ~tuned
    medians = {method: _over(np.ma.median, each[shown]) for method, each in savings.items()}

    rows = []
    for method, each in savings.items():
        everywhere = _over(np.ma.median, each[:, STOCK]), _over(np.ma.min, each[:, STOCK])
        rows.append((method, *map(_cell, medians[method]), *map(_cell, everywhere)))
    heading = "Against stock x264", "Against gazecast's uniform"
    yield "bits", table(("Method", *heading, "All clips, against stock", "Worst of them"), rows)
    rows = [
        (clip.name, "yes" if was_tuned else "no", *map(_cell, each))
        for clip, was_tuned, each in zip(clips, tuned, savings[DEFAULT], strict=True)
    ]
    yield "clips", table(("Clip", "Tuned on", *heading), rows)
    _plot({method: each[STOCK] for method, each in medians.items()})


def _plot(medians):
    with plot("bits", "Saving at the gaze point, %", "Saving over the whole picture, %") as axes:
        axes.axhline(0, color="0.5", linewidth=1)
        ours = np.array([medians[method] for method in senders.OURS])
        for judge, colour in ((1, "C0"), (2, "C1")):
            axes.plot(ours[:, 0], ours[:, judge], "o-", color=colour, label=JUDGES[judge])
        for method, point in zip(senders.OURS, ours, strict=True):
            highest = point[0], np.nanmax(point[1:])
            name = method.split("`")[1]
            axes.annotate(name, highest, (0, 8), textcoords="offset points", ha="center")
        axes.legend(frameon=False)
        axes.margins(0.15)
