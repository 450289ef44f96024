"""Logs as their programs write them. Each holds three samples: both eyes, none, and one.

A bar stands for a tab. The screen is 1000x500 pixels.
"""

import math

import numpy as np

from gazecast.geometry import Geometry

EXPECTED = [[0, 0.02, 0.04], [0.25, math.nan, 0.755], [0.5, math.nan, 0.1]]
SCREEN = Geometry((1000, 500))

PYGAZE_REPORT = """\
pygaze initiation report start
display resolution: 1000x500
display size in cm: 40.0x20.5
pygaze initiation report end
"""
PYGAZE_TOBII = f"""\
{PYGAZE_REPORT}TimeStamp|Event|GazePointXLeft|GazePointYLeft|ValidityLeft|GazePointXRight|\
GazePointYRight|ValidityRight|GazePointX|GazePointY|PupilSizeLeft|PupilValidityLeft|\
PupilSizeRight|PupilValidityRight
0.0|start_trial
pygaze calibration report start
distance between participant and display: 61.5 cm
5.0||240|250|1|260|250|1|250|250|3.1|1|3.2|1
15.0|go
25.0||-1|-1|0|-1|-1|0|-1|-1|-1|0|-1|0
45.0||-1|-1|0|755|50|1|755|50|-1|0|3.2|1
46.0|var response 3
"""
OLD_PYGAZE_TRIAL = """\
TimeStamp|GazePointXLeft|GazePointYLeft|ValidityLeft|GazePointXRight|GazePointYRight|\
ValidityRight|GazePointX|GazePointY|Event
0.0|240.0|250.0|0|260.0|250.0|0|0.25|0.5|
20.0|-1.0|-1.0|4|-1.0|-1.0|4|-1.0|-1.0|
40.0|-1.0|-1.0|4|755.0|50.0|0|0.755|0.1|
10.0|||||||||go
"""
CONTROLLER_TRIAL = """\
Session Start
TimeStamp|GazePointXLeft|GazePointYLeft|PupilLeft|ValidityLeft|GazePointXRight|GazePointYRight|\
PupilRight|ValidityRight|GazePointX|GazePointY
0.0|-260.0|0.0|3.1|1|-240.0|0.0|3.1|1|-250.0|0.0
20.0|nan|nan|nan|0|nan|nan|nan|0|nan|nan
40.0|nan|nan|nan|0|255.0|200.0|3.1|1|255.0|200.0
TimeStamp|Event
10.0|go
Session End

"""
EYETRIBE_FRAME = (
    '{"category":"tracker","request":"get","statuscode":200,"values":{"frame":{"avg":{"x":1,"y":2},'
    '"fix":false,"lefteye":{},"raw":{"x":%s,"y":%s},"state":%s,"time":%s}}}\n'
)

# These state the screen's size, or need none, and have the message "go" 10 ms after the start.
WITH_SCREEN = {
    "PyGaze Tobii": PYGAZE_TOBII,
    "PyGaze Tobii/old": f"Recording resolution|1000 x 500\n\n{PYGAZE_REPORT}{OLD_PYGAZE_TRIAL}",
    "PsychoPy Tobii controller": f"Recording resolution:|1000 x 500\n\n{CONTROLLER_TRIAL}",
    "EyeTribe": """\
timestamp|time|fix|state|rawx|rawy|avgx|avgy|psize
MSG|2026-01-05 10:00:00.000|100|display resolution: 1000x500
2026-01-05 10:00:05.000|5000|False|7|250.0|250.0|1.0|2.0|20.5
MSG|2026-01-05 10:00:05.010|5010|go
2026-01-05 10:00:05.020|5020|False|4|0.0|0.0|0.0|0.0|0.0
2026-01-05 10:00:05.040|5040|True|7|755.0|50.0|1.0|2.0|20.5
""",
    "PyGaze Alea": """\
TYPE|rawDataTimeStamp|intelliGazeX|intelliGazeY|gazePositionXLeftEye|gazePositionYLeftEye|\
gazePositionXRightEye|gazePositionYRightEye
MSG|0|display resolution: 1000x500||||
DAT|100|1|2|240.0|250.0|260.0|250.0
MSG|110|go||||
DAT|120|1|2|0.0|0.0|0.0|0.0
DAT|140|1|2|0.0|0.0|755.0|50.0
""",
    "PyGaze EyeLogic": """\
TYPE|timestampMicroSec|index|porLeftX|porLeftY|porRightX|porRightY
MSG|0|display resolution: 1000x500|||
DAT|100000|1|240.0|250.0|260.0|250.0
MSG|110000|go|||
DAT|120000|2|nan|nan|nan|nan
DAT|140000|3|-1.7976931348623157e+308|-1.7976931348623157e+308|755.0|50.0
""",
    "EyeLink Data Viewer": """\
TRIAL_INDEX|TIMESTAMP|LEFT_GAZE_X|LEFT_GAZE_Y|RIGHT_GAZE_X|RIGHT_GAZE_Y|SAMPLE_MESSAGE
1|700000|240.00|250.00|260.00|250.00|DISPLAY_COORDS 0 0 999 499
1|700020|.|.|.|.|go
1|700040|100000000.00|100000000.00|755.00|50.00|.
""",
    "E-Prime": """\
Subject|ID|TETTime|RTTime|XGazePosLeftEye|YGazePosLeftEye|ValidityLeftEye|XGazePosRightEye|\
YGazePosRightEye|ValidityRightEye|TrialId|CurrentObject
001|1|1350912411000.|900|0.24|0.5|0|0.26|0.5|0|1|
001|2|1350912411020.|920|0.3|0.3|2|-1|-1|4|1|go
001|3|1350912411040.|940|0.9|0.9|3|0.755|1.0E-01|1|1|go
""",
    "E-Prime/3": """\
RTTime|RTTimeMicro|GazePointPositionDisplayXLeftEye|GazePointPositionDisplayYLeftEye|\
GazePointValidityLeftEye|GazePointPositionDisplayXRightEye|GazePointPositionDisplayYRightEye|\
GazePointValidityRightEye|CurrentObject
900|900000|0.24|0.5|1|0.26|0.5|1|
920|920000|-1.#IND0|-1.#IND0|0|-1.#IND0|-1.#IND0|0|go
940|940000|0.1|0.2|0|0.755|0.1|1|go
""",
}
WITHOUT_SCREEN = {
    "SMI BeGaze": """\
RecordingTime [ms]|Time of Day [h:m:s:ms]|Trial|Stimulus|Participant|Category Group|\
Point of Regard Right X [px]|Point of Regard Right Y [px]|Point of Regard Left X [px]|\
Point of Regard Left Y [px]|Content
900000.000|10:00:00:000|Trial001|clip.avi|P01|Information|-|-|-|-|clip.avi
900000.000|10:00:00:000|Trial001|clip.avi|P01|Eye|240.0000|250.0000|260.0000|250.0000|-
900010.000|10:00:00:010|Trial001|clip.avi|P01|Information|-|-|-|-|go
900020.000|10:00:00:020|Trial001|clip.avi|P01|Eye|0.0000|0.0000|0.0000|0.0000|-
900040.000|10:00:00:040|Trial001|clip.avi|P01|Eye|755.0000|50.0000|0.0000|0.0000|-
""",
    "SMI BeGaze/few columns": """\
RecordingTime [ms]|Category Binocular|Point of Regard Binocular X [px]|\
Point of Regard Binocular Y [px]
900000.0|Separator|-|-
900000.0|Fixation|250.0|250.0
900020.0|Blink|0.0|0.0
900040.0|Fixation|755.0|50.0
""",
    "EyeTribe/peyetribe": """\
eT|dT|aT|Fix|State|Rwx|Rwy|Avx|Avy
1400000000.000|100.000|5.000|N|..PEG|250|250|1|2
1400000000.020|100.020|5.020|N|L....|0|0|0|0
1400000000.040|100.040|5.040|F|..PEG|755|50|1|2
""",
    "PsychoPy ioHub": """\
TRIAL_INDEX|event_id|device_time|logged_time|time|left_gaze_x|left_gaze_y|right_gaze_x|\
right_gaze_y|status
1|7|1.5|2.5|12.00|-260.0|0.0|-240.0|0.0|0
1|8|1.5|2.5|12.02|5.0|6.0|7.0|8.0|22
1|9|1.5|2.5|12.04|5.0|6.0|255.0|200.0|20
""",
    "Tobii-style table/flags": """\
TimeStamp|GazePointXLeft|GazePointYLeft|ValidityLeft|GazePointXRight|GazePointYRight|ValidityRight
0.00|240|250|1|260|250|1
0.02|0|0|0|0|0|0
0.04|0|0|0|755|50|1
""",
    "Tobii Studio/average alone": """\
RecordingTimestamp|KeyPressEvent|GazePointX (ADCSpx)|GazePointY (ADCSpx)|ValidityLeft|ValidityRight
5||250|250|0|0
9|Space||||
25||||4|4
45||755|50|4|0
""",
    "Tobii Pro Lab/validity as codes": """\
Recording timestamp|Gaze point X|Gaze point Y|Validity left|Validity right
5|250|250|0|0
9||||
25|||4|4
45|755|50|4|0
""",
    "Gazepoint/each eye": """\
CNT|TIME|LPOGX|LPOGY|LPOGV|RPOGX|RPOGY|RPOGV
1|7.00|0.24|0.5|1|0.26|0.5|1
2|7.02|0|0|0|0|0|0
3|7.04|0|0|0|0.755|0.1|1
""",
}


def columns(contents):
    """Time, x and y."""
    return np.array([contents.gaze.time_s, contents.gaze.x, contents.gaze.y])


def assert_expected(contents):
    np.testing.assert_allclose(columns(contents), EXPECTED, atol=1e-6)


def texts(contents):
    return [message.text for message in contents.messages]
