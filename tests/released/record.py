"""Has the release write files/. See README.md; tests only read what this wrote.

Run it from the project's root, with a Python in which commit ffcdf1a is installed:

    PYTHON -m tests.released.record [STEP...]
"""

import asyncio
import contextlib
import json
import os
import re
import shutil
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

import av
from websockets.asyncio.client import connect

from tests.released import material, surface, version1
from tests.released.material import FILES
from tests.released.version1 import Said
from tests.support.browser import chromium, tab
from tests.support.desktop import virtual_desktop
from tests.support.processes import environment, gazecast, serving, started

WIRE = FILES / "wire"


def run(command, printed=None, keep=()):
    result = gazecast(*command.split())
    assert result.returncode == 0, result.stderr
    if printed is not None:
        (FILES / printed).write_text(result.stdout)
    for name in keep:
        copy = shutil.copytree if Path(name).is_dir() else shutil.copy
        copy(name, FILES / name)


def names():
    """With a line for each member and each flag."""

    def layout(value, depth, deepest=4):
        if not (isinstance(value, dict) and value) or depth == deepest:
            return json.dumps(value)
        rows = (
            f"{json.dumps(key)}: {layout(item, depth + 1, 3 if key == 'commands' else deepest)}"
            for key, item in value.items()
        )
        indent = "\n" + " " * (depth + 1)
        return "{" + indent + f",{indent}".join(rows) + indent[:-1] + "}"

    with tempfile.TemporaryDirectory() as folder:
        (FILES / "surface.json").write_text(layout(surface.snapshot(Path(folder)), 0) + "\n")


def offline():
    run("gaze convert turn.csv", "converted.csv")
    run("gaze info turn.csv --json --messages", "gaze-info.json")
    run("gaze compare turn.csv left.csv --against turn.csv turn.csv --json", "comparison.json")
    run("evaluate turn.csv left.csv --delay-ms 50,100 --json", "evaluation.json")
    run("evaluate turn.csv --fps 2 --windows windows.csv", keep=["windows.csv"])
    run("trackers --json", "trackers.json")
    for name, qp in (("fine", 20), ("fair", 30), ("poor", 40)):
        run(f"encode scene.mkv --gaze left.csv --frames 4 --qp {qp} -o {name}.mp4")
    Path("ratings.csv").write_text("file,rating\nfine.mp4,5\nfair.mp4,3.5\npoor.mp4,1\n")
    judging = "--gaze left.csv --frames 4 --json"
    run(f"quality scene.mkv fair.mp4 {judging}", "quality.json")
    tests = "fine.mp4 fair.mp4 poor.mp4 --ratings ratings.csv"
    run(f"quality scene.mkv {tests} {judging}", "quality-set.json")
    for name in ("quality.json", "quality-set.json"):  # Indentation would be most of them.
        (FILES / name).write_text(json.dumps(json.loads((FILES / name).read_text())) + "\n")
    material.write_scene(Path("long.mkv"), seconds=5)
    run("encode long.mkv --previewers turn.csv turn.csv --save-volumes turn.gcv", keep=["turn.gcv"])
    run("calibrate --tracker sim --headless --target-s 0.5 --json", "calibration.json")
    shutil.copy("home/accuracy-sim.json", FILES)


def wavelet():
    for name, pixels, shape in (("rgb", "rgb24", (21, 37, 3)), ("grey", "gray", (21, 37))):
        with av.open(f"{name}.png", "w") as container:
            stream = container.add_stream("png", width=37, height=21, pix_fmt=pixels)
            picture = av.VideoFrame.from_ndarray(material.noise(name, *shape), pixels)
            container.mux(stream.encode(picture))
    coding = "--gaze left.csv --codec wavelet"
    for name, source in (
        ("exact", "scene.mkv --frames 4"),
        ("rgb", "rgb.png"),
        ("grey", "grey.png"),
    ):
        run(f"encode {source} {coding} --strength 0 -o {name}.gcw", keep=[f"{name}.gcw"])
    rings = "--rings blocks:1,3 --gaze-start-s 1 --frames 2"
    run(f"encode scene.mkv {coding} {rings} -o rings.gcw", keep=["rings.gcw"])
    run("decode rings.gcw -o rings.y4m", keep=["rings.y4m"])


@contextlib.contextmanager
def listening_in(url):
    """A relay to the server. Yields its address, and a list that fills with the client's words."""

    async def relay(client, _):
        async def pass_back():
            async for data in server:
                await client.send(data)

        async with connect(url.replace("http", "ws") + "/ws", proxy=None) as server:
            back = asyncio.create_task(pass_back())
            async for data in client:
                said.append(Said("text", data))
                await server.send(data)
            back.cancel()

    said = []
    with version1.websocket_server(relay) as port:
        yield f"http://127.0.0.1:{port}", said


def viewer():
    for codec in ("h264", "wavelet"):
        with serving("scene.mkv", "--loop", "--codec", codec) as (_, url):
            with listening_in(url) as (relay, said):
                watching = "--headless --tracker replay:left.csv --error-deg 0.5 --seconds 0.6"
                run(f"view {relay} {watching} --keep kept-{codec}", keep=[f"kept-{codec}"])
            version1.save(WIRE / f"viewer-{codec}.txt", said)
            maps = [{"type": "control", "qp_maps": True}]
            heard = asyncio.run(version1.play(url, version1.messages(said), before_play=maps))
            version1.save(WIRE / f"server-{codec}.txt", heard)
            with urllib.request.urlopen(f"{url}/metrics") as response:
                lines = response.read().decode().splitlines(keepends=True)
            (WIRE / "metrics.txt").write_text("".join(s for s in lines if "gazecast_" in s))


def page():
    def listen(socket):
        to_server = socket.url.endswith("/ws")
        sent = said["page" if to_server else "page-to-bridge"]
        socket.on("framesent", lambda text: sent.append(Said("text", text)))
        if not to_server:
            socket.on("framereceived", lambda text: said["bridge"].append(Said("text", text)))

    said = {"page": [], "page-to-bridge": [], "bridge": []}
    with (
        serving("scene.mkv", "--loop") as (_, url),
        started("bridge", url, "--tracker", "replay:left.csv", "--error-deg", 0.75) as bridge,
        chromium() as browser,
        tab(browser) as page,
    ):
        page.on("websocket", listen)
        page.goto(bridge.stdout.readline().strip())
        while len(version1.messages(said["page"], "shown")) < 14:
            page.wait_for_timeout(20)
        for name, recording in said.items():
            version1.save(WIRE / f"{name}.txt", recording)
        page.evaluate("document.querySelector('#show-setup').click()")
        page.fill("#diagonal", "31.5")
        page.fill("#distance", "83")
        page.press("#distance", "Enter")
        page.wait_for_function("() => localStorage.length")
        stored = page.evaluate("({...localStorage})")
    (FILES / "local-storage.json").write_text(json.dumps(stored) + "\n")


def studies():
    """A script presses the keys. The second A and B study is left after its first trial."""

    def take_part(command, answers, trials):
        folder = Path(re.search(r"--results (\S+)", command)[1])
        with started(*command.split(), "--windowed", env=desktop.env) as process:
            while process.poll() is None:
                done = len(list(folder.glob("trial-*.json")))
                step = desktop.do("getactivewindow", "getwindowname").rpartition(": ")[2]
                if done == trials and step:
                    desktop.do("key", "Escape")
                elif step == "start":
                    desktop.do("key", "Return")
                elif step in ("vote", "choose"):
                    desktop.do("key", *answers[done].split())
                time.sleep(0.5)
            assert process.returncode == 0, process.stderr.read()
        shutil.copytree(folder, FILES / folder)

    for name in "abcd":
        material.write_scene(Path(f"{name}.mkv"), seconds=0.2)
    pairs = "--pair a.mkv b.mkv --pair c.mkv d.mkv --repeats 1 --lead-in-s 0.1"
    ab = f"study ab {pairs} --tracker replay:left.csv"
    votes = "Left Left Return", "Right Return", "Right Right Right Return", "Return"
    staircase = "study staircase scene.mkv --tracker sim --trials 3 --interval-s 0.5 --qp 25"
    with virtual_desktop(Path.cwd()) as desktop:
        take_part(f"{ab} --seed 7 --results study-ab", votes, 4)
        take_part(f"{ab} --seed 8 --results study-unfinished", votes, 1)
        take_part(f"{staircase} --lead-in-s 3 --seed 9 --results study-staircase", "aba", 3)
    run("study results study-ab study-unfinished study-staircase --json", "study-results.json")


def main(steps):
    WIRE.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        os.environ.update(environment(GAZECAST_HOME="home"))
        material.write_scene(Path("scene.mkv"))
        material.write_gaze(Path("left.csv"), turn_s=5)
        material.write_gaze(Path("turn.csv"), turn_s=3.5)
        for step in (names, offline, wavelet, viewer, page, studies):
            if step.__name__ in steps or not steps:
                step()


if __name__ == "__main__":
    main(sys.argv[1:])
