"""An experiment in PsychoPy: one film, seen at three strengths of foveation.

    python experiment.py FILM TRACKER RECORDING.csv

TRACKER is eyelink, tobii and so on, or mouse or sim to rehearse. Escape ends it early.
"""

import sys
import time

import numpy as np
from PIL import Image
from psychopy import event, visual

from gazecast_client import connect
from gazecast_server import serve
from gazecast_trackers import open_tracker

STRENGTHS = ["off", "balanced", "strong"]
film, tracker_name, recording = sys.argv[1:]

with (
    open_tracker(tracker_name, record=recording, screen_mm=(530, 298), distance_mm=650) as tracker,
    serve(film, port=0) as server,
):
    tracker.calibrate()  # It opens a window of its own, so it comes before PsychoPy's.
    window = visual.Window(fullscr=True, color="black", units="pix", checkTiming=False)
    film_px = (server.format.width, server.format.height)
    size = np.multiply(film_px, min(window.size / film_px))  # As large as fits.
    width, height = size / window.size  # The film's share of the screen.
    picture = visual.ImageStim(window, Image.new("RGB", film_px), size=size, interpolate=True)
    picture.draw()  # The first drawing is slow, so it is done before any trial.

    for number, strength in enumerate(STRENGTHS, 1):
        visual.TextStim(window, "+", height=40).draw()
        window.flip()
        time.sleep(1)
        # Each connection plays the film from its start.
        with connect(server.url, tracker=tracker, strength=strength) as stream:
            stream.place((1 - width) / 2, (1 - height) / 2, width, height)
            for count, frame in enumerate(stream):
                picture.image = Image.fromarray(frame.pixels)
                picture.draw()
                window.flip()
                shown_s = time.perf_counter()  # After the flip, so that the delay is true.
                stream.shown(frame, shown_s)
                if count == 0:  # The mark stands for the film's time 0.
                    tracker.mark(f"TRIAL {number}", shown_s - frame.time_s)
                if event.getKeys(["escape"]):
                    sys.exit("stopped; the recording so far is kept")
        print(f"Trial {number}, strength {strength}\n{stream.summary()}\n")
    window.close()
