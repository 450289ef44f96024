"""An experiment in PsychoPy: one film, seen with three strengths of foveation.

    python experiment.py FILM TRACKER RECORDING.csv

TRACKER is eyelink, tobii and so on, or sim to rehearse. Escape ends it early.
"""

import sys

from PIL import Image
from psychopy import event, visual

from gazecast_client import connect
from gazecast_server import serve
from gazecast_trackers import open_tracker

film, tracker_name, recording = sys.argv[1:]
STRENGTHS = ["off", "balanced", "strong"]

with (
    open_tracker(tracker_name, record=recording, screen_mm=(530, 298), distance_mm=650) as tracker,
    serve(film, port=0) as server,
):
    tracker.calibrate()  # It opens a window of its own, so it comes before PsychoPy's.
    window = visual.Window(fullscr=True, color="black", units="norm", checkTiming=False)
    picture = visual.ImageStim(window, size=2, interpolate=True)  # It fills the screen.

    for number, strength in enumerate(STRENGTHS, 1):
        # Each connection plays the film from its start.
        with connect(server.url, tracker=tracker, strength=strength) as stream:
            for count, frame in enumerate(stream):
                picture.image = Image.fromarray(frame.pixels)
                picture.draw()
                window.flip()
                stream.shown(frame)  # After the flip, so that the measured delay is true.
                if count == 0:
                    tracker.mark(f"TRIAL {number}")
                if event.getKeys(["escape"]):
                    sys.exit("stopped; the recording so far is kept")
        window.flip()
        print(f"Trial {number}, strength {strength}\n{stream.summary()}\n")
    window.close()
