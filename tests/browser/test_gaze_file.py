import gzip

import pytest
from playwright.sync_api import Error

from tests.support.browser import needs_chromium

pytestmark = needs_chromium

PLAIN = "# screen_mm=400x225 distance_mm=450\ntime_s,x,y\n0,0.25,0.5\n0.5,,\n1,0.75,1e-1\n"
READ = """async (bytes) => {
  const { readGazeFile } = await import("./gaze-file.js");
  return JSON.parse(JSON.stringify(await readGazeFile(new Blob([Uint8Array.from(bytes)]))));
}"""


def test_every_way_of_saving_gives_the_same_gaze_and_faults_are_named(page, url):
    page.goto(url)
    heading, table = PLAIN.split("\n", 1)
    for data in (
        PLAIN.encode(),
        gzip.compress(PLAIN.encode()),
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.replace("450\ntime_s,x,y", "450 marks=rows\ntime_s,x,y,message\n0,,,go").encode(),
        PLAIN.replace(",", ";").replace(".", ",").encode(),
        f'{heading}\nnote,Y,X,Time_s\n"a, b",0.5,0.25,0\n\n,NaN,NA,0.5\n,"0,1",0.75,1'.encode(),
    ):
        assert page.evaluate(READ, list(data)) == {
            "time_s": [0, 0.5, 1],
            "x": [0.25, None, 0.75],
            "y": [0.5, None, 0.1],
            "known": {"picture_mm": [400, 225], "distance_mm": 450},
        }
    for data, cause in (
        (b"", "no heading"),
        (gzip.compress(PLAIN.encode())[:-9], "damaged"),
        (f"# version=2\n{table}".encode(), "later release"),
        (b"time_s,x,y\n0,0,5,0,5", "Line 2 has more cells"),
        (b"time_s,x,y\n1,0,0\n0,0,0", "Line 3 has no time, or an earlier one"),
        (b"time_s,x,y\n0,960,540", "not fractions"),
        (b"time_s,x,y\n9000,0,0", "starts at 9000 s"),
    ):
        with pytest.raises(Error, match=cause):
            page.evaluate(READ, list(data))
