"""The tables that trackers and experiment programs write.

Each function here takes a header, and gives its layout or None. Programs borrow each other's column
names and mean other things by them, so a function must ask for more than the gaze columns.
"""

from collections.abc import Callable

from gazecast_trackers.recordings.header import Header
from gazecast_trackers.recordings.layout import Layout
from gazecast_trackers.recordings.vendors import experiments, others, refusals, smi, tobii

VENDOR_LAYOUTS: tuple[Callable[[Header], Layout | None], ...] = (
    experiments.psychopy_tobii,
    experiments.pygaze_tobii,
    experiments.eyetribe,
    experiments.pygaze_alea,
    experiments.pygaze_eyelogic,
    experiments.eprime,
    experiments.iohub_report,
    tobii.studio,
    tobii.pro_lab,
    tobii.sdk,
    smi.samples,
    smi.begaze,
    others.data_viewer,
    others.gazepoint,
    others.pupil_cloud_surface,
    others.pupil_core_surface,
    refusals.refuse_scene_camera,
    refusals.refuse_fixations,
)
