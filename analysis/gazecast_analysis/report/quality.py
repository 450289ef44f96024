"""The sections for quality runs."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from gazecast.gaze.samples import Recording
from gazecast.settings import Settings
from gazecast_analysis import glossary
from gazecast_analysis.quality.gazing_area import SIDE, THRESHOLD
from gazecast_analysis.report.figures import Plot, Section, Series, heat_map, lines, shown
from gazecast_analysis.report.side_by_side import side_by_side
from gazecast_analysis.results import COLUMNS, Quality, QualitySet


def quality_section(
    result: Quality, found: Mapping[str, Path], viewers: Sequence[Recording]
) -> Section:
    """The section for one test. `found` has the files that results name, where they still exist."""
    section = Section(f"Quality: {result.test} against {result.reference}")
    qms = result.qm_gazing_area, result.qm_whole
    section.facts = [
        ("Size", shown(result.kbps, ",.0f", " kbit/s") if result.kbps else f"{result.bytes:,} B"),
        ("PSNR at gaze", f"{result.gaze_psnr:.2f} dB"),
        ("Saving at equal PSNR there", shown(result.gaze_saving, ".0f", " %")),
        ("Weighted PSNR", f"{result.weighted_psnr:.2f} dB"),
        ("Saving at equal weighted PSNR", shown(result.weighted_saving, ".0f", " %")),
        ("Qm, gazing area / whole", " / ".join(shown(qm, ".3g") for qm in qms)),
    ]
    histogram = np.array(result.gazing_area.histogram)
    pair = None
    behind = None
    if result.reference not in found or result.test not in found:
        section.notes.append("Frames beside uniform ones need the two files that were compared.")
    else:
        row, column = divmod(int(histogram.argmax()), SIDE)
        gaze = viewers[0] if viewers else ((column + 0.5) / SIDE, (row + 0.5) / SIDE)
        preset = result.preset or Settings.preset
        pair, behind = side_by_side(found[result.reference], found[result.test], preset, gaze)

    rings = result.by_eccentricity
    ticks = sorted({ring.from_deg for ring in rings})
    for name, key, unit in (("PSNR", "psnr", "dB"), ("SSIM", "ssim", "SSIM")):
        series = {name: ([ring.from_deg for ring in rings], [getattr(r, key) for r in rings])}
        axes = "Degrees from gaze", unit
        caption = "Each ring reaches to the next."
        section.plots.append(
            lines(f"{name} by eccentricity", caption, axes, series, style="o-", x_ticks=ticks)
        )
    aspect = result.width / result.height
    area = histogram > THRESHOLD
    for title, unit, values in (
        ("Gaze", "Looks, scaled to 255", histogram),
        ("Spectral difference", "Qm", np.array(result.gazing_area.qm)),
    ):
        if values.size:
            caption = "The gazing area is outlined."
            section.plots.append(
                heat_map(title, caption, unit, values, aspect, behind=behind, outlined=area)
            )
    moments = result.timeline
    if len(moments) > 1:
        times_s = [moment.time_s for moment in moments]
        over_time: Series = {
            "At gaze": (times_s, [moment.gaze_psnr for moment in moments]),
            "Whole": (times_s, [moment.psnr for moment in moments]),
        }
        section.plots.append(
            lines("PSNR over time", "Of brightness alone.", ("Time, s", "dB"), over_time)
        )
    if pair is not None:
        section.plots.append(pair)
    section.notes.append("A saving is against uniform x264, and depends on its judge.")
    section.notes += [glossary.PSNR, glossary.SSIM, glossary.QM]
    return section


def set_section(results: QualitySet) -> Section:
    """The section for several tests: their table, and Qm against any ratings."""
    section = Section(f"Quality: {len(results.tests)} tests of {results.tests[0].reference}")
    section.table = results.table("\N{EN DASH}")
    rated = [result for result in results.tests if result.rating is not None]
    for key, heading, _ in COLUMNS:
        if rated and key.startswith("qm_") and key in results.correlations:
            section.plots.append(_against_ratings(rated, key, heading, results))
    section.notes += [f"{glossary.PSNR} It is in dB.", glossary.SSIM, glossary.QM]
    return section


def _against_ratings(rated: Sequence[Quality], key: str, name: str, results: QualitySet) -> Plot:
    points = [getattr(each, key) for each in rated], [each.rating for each in rated]
    caption = f"Pearson's r is {shown(results.correlations[key].pearson, '+.3f')}."
    return lines(f"Rating by {name}", caption, (name, "Rating"), {name: points}, style="o")
