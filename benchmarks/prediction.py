"""APRG when 95 % of fixation and pursuit samples are contained."""

import csv
import functools

import numpy as np

from benchmarks import material, options
from benchmarks.report import plot, table
from gazecast import Settings, Window
from gazecast.gaze.samples import Recording
from gazecast.vision.sensitivity import mean_sensitivity
from gazecast_analysis.evaluate import evaluate
from gazecast_analysis.looks import looks
from gazecast_trackers.recordings.text import open_lines

SEEN = 95.0
SEEN_LABELS = ("fixation", "pursuit")
FPS = 30
DELAYS_MS = (33, 50, 100, 166, 500, 1000)
METHODS = {"fixed": "Fixed window", "hesa": "HESA", "adaptive": "`adaptive`"}
# Rate in Hz (None is the recording's own), and noise added to each axis in degrees.
TRACKERS = ((30, 0), (60, 0), (60, 0.5), (None, 0.5), (2000, 0.02))


def held_out():
    """Every second recording. The predictor was tuned on the other GazeCom viewers."""
    paths = material.files("gaze")
    return paths[1::2] or paths


def degraded(recording, rate_hz, noise_deg):
    """The recording as a slower or noisier tracker would have made it."""
    time_s = recording.time_s
    x = recording.x
    y = recording.y
    if rate_hz:
        time_s = np.arange(time_s[0], time_s[-1], 1 / rate_hz)
        x, y = (np.interp(time_s, recording.time_s, values) for values in (x, y))
    noise = np.random.default_rng(0).normal(size=(2, len(time_s)))
    across, down = recording.geometry.screen().fractions(noise_deg)
    return Recording(time_s, x + across * noise[0], y + down * noise[1], recording.geometry)


@functools.lru_cache(4)
def truth(path):
    """The recording, and the times and places of its samples in fixations and pursuits.

    A `label` column says which those are. Without one, they are all that are not in a saccade.
    """
    recording = material.read(path)
    seen = np.isfinite(looks(recording, recording.time_s)[:, 0])
    with open_lines(path, "gaze") as lines:
        rows = csv.DictReader(line for line in lines if not line.startswith("#"))
        if "label" in rows.fieldnames:
            seen = np.array([row["label"] in SEEN_LABELS for row in rows]) & recording.valid
    points = np.column_stack((recording.x, recording.y))
    return recording, recording.time_s[seen], points[seen]


def scored(path, windows):
    """The per cent of those samples inside the window then on screen, and the windows' APRG."""
    recording, times_s, points = truth(path)
    shown = windows[:, 0].searchsorted(times_s, "right") - 1
    on_screen = windows[shown[shown >= 0]]
    away = (points[shown >= 0] - on_screen[:, 1:3]) / np.maximum(on_screen[:, 3:], 1e-6)
    screen = recording.geometry.screen()
    sensitivity = [mean_sensitivity(Window(*row), screen) for row in windows[:, 1:].tolist()]
    return 100 * np.mean(np.hypot(*away.T) <= 1), 1 / np.mean(sensitivity)


def fixed_windows(path, recording, delay_s):
    """Circles on the newest valid sample, of the one size that hindsight shows to be just right."""
    _, times_s, points = truth(path)
    size_mm = np.array(recording.geometry.screen().size_mm)
    valid = recording.valid
    shown_s = np.arange(recording.time_s[0], recording.time_s[-1], 1 / FPS)
    newest = np.maximum(recording.time_s[valid].searchsorted(shown_s - delay_s, "right") - 1, 0)
    centres = np.column_stack((recording.x, recording.y))[valid][newest]
    on_screen = centres[shown_s.searchsorted(times_s, "right") - 1]
    radius_mm = np.percentile(np.hypot(*((points - on_screen) * size_mm).T), SEEN)
    return np.column_stack((shown_s, centres, np.zeros_like(centres) + radius_mm / size_mm))


def measure(path, method, delay_ms, tracker=(None, 0)):
    """APRG at `SEEN`, and the result with default settings."""
    recording = degraded(truth(path)[0], *tracker)
    if method == "fixed":
        return scored(path, fixed_windows(path, recording, delay_ms / 1000))[1], None

    def run(containment):
        settings = Settings(predictor=method, containment=containment)
        screen = recording.geometry.screen()
        result = evaluate(recording, screen, settings, delay_s=delay_ms / 1000, fps=FPS)
        seen, aprg = scored(path, result.windows)
        return seen, aprg, containment, (result.aegc, result.aefc, result.aprg)

    runs = [run(Settings.containment)]
    while abs(runs[-1][0] - SEEN) > 0.25 and len(runs) < 6:
        seen, _, containment, _ = runs[-1]
        misses = (100 - containment) * (100 - SEEN) / max(100 - seen, 1)
        runs.append(run(max(100 - misses, 1)))
    if len(runs) == 1:
        runs.append(run(Settings.containment + 1))
    # Along the line through the first and the last run, from the last.
    first_seen, first_aprg, _, default = runs[0]
    seen, aprg, *_ = runs[-1]
    slope = (aprg - first_aprg) / (seen - first_seen) if seen != first_seen else 0
    return aprg + slope * np.clip(SEEN - seen, -1, 1), default


def compare(pool, delay_ms, tracker=(None, 0)):
    """By method, what `measure` gives for each viewer."""
    jobs = {
        method: [pool.submit(measure, path, method, delay_ms, tracker) for path in held_out()]
        for method in METHODS
    }
    return {method: [job.result() for job in futures] for method, futures in jobs.items()}


def gains(results):
    """By method, each viewer's APRG."""
    return {method: np.array([aprg for aprg, _ in runs]) for method, runs in results.items()}


def cells(results):
    """Each method's mean APRG, and how `adaptive` compares with HESA."""
    aprg = gains(results)
    ratios = aprg["adaptive"] / aprg["hesa"]
    return (
        *(f"{values.mean():.2f}" for values in aprg.values()),
        f"{aprg['adaptive'].mean() / aprg['hesa'].mean():.2f}",
        f"{ratios.min():.2f} to {ratios.max():.2f}",
    )


def default_cells(runs):
    """The range of AEGC, and the means of AEFC and APRG, with default settings."""
    aegc, aefc, aprg = np.array([default for _, default in runs]).T
    return f"{aegc.min():.1f} to {aegc.max():.1f}", f"{aefc.mean():.1f}", f"{aprg.mean():.2f}"


def tables():
    """Yield each table's marker in docs/benchmarks.md, and its text."""
    heading = *METHODS.values(), "Ratio to HESA", "By viewer"
    with options.workers() as pool:
        by_delay = {delay_ms: compare(pool, delay_ms) for delay_ms in DELAYS_MS}
        yield (
            "prediction",
            table(("Delay ms", *heading), [(ms, *cells(runs)) for ms, runs in by_delay.items()]),
        )
        yield (
            "containment",
            table(
                ("Delay ms", "HESA: AEGC", "AEFC", "APRG", "`adaptive`: AEGC", "AEFC", "APRG"),
                [
                    (ms, *default_cells(runs["hesa"]), *default_cells(runs["adaptive"]))
                    for ms, runs in by_delay.items()
                ],
            ),
        )
        rows = [
            (rate_hz or "As recorded", noise_deg, *cells(compare(pool, 50, (rate_hz, noise_deg))))
            for rate_hz, noise_deg in TRACKERS
        ]
        yield "trackers", table(("Hz", "Noise deg", *heading), rows)
    with plot("prediction", "Feedback delay, ms", "APRG with 95 % of seen gaze contained") as axes:
        for method, name in METHODS.items():
            means = [gains(runs)[method].mean() for runs in by_delay.values()]
            axes.semilogx(DELAYS_MS, means, "o-", label=name.strip("`"))
        axes.set_xticks(DELAYS_MS, DELAYS_MS)
        axes.minorticks_off()
        axes.legend(frameon=False)
