"""One encode for everyone, sharp wherever anyone looks."""

import asyncio
import math
from collections.abc import AsyncGenerator
from contextlib import aclosing

from gazecast.clock import now_s
from gazecast.codecs.codec import Profile
from gazecast.feedback.loop import GazeLoop
from gazecast_server.playout import Playout, ViewersFrame
from gazecast_server.playout_thread import PlayoutThread
from gazecast_server.sources.feed import OnSound
from gazecast_server.streams import Programme, Seat

PROFILE: Profile = "baseline"
"""The one that every later viewer is sure to take."""
_MAX_WAITING_FRAMES = 8
# Everyone pays for a keyframe, so a viewer who keeps needing them waits longer each time.
_FIRST_REST_S = 0.5
_LAST_REST_S = 8.0
_FORGIVEN_S = 20.0


class Member:
    """A `FrameSupply`: one viewer's share. One who falls behind waits for the next keyframe."""

    def __init__(self, broadcast: "Broadcast", seat: Seat) -> None:
        self.seat = seat
        self.frames_sent = 0
        self.frames_skipped = 0
        self.on_sound: OnSound | None = None
        self.waiting: asyncio.Queue[ViewersFrame | Exception | None] = asyncio.Queue()
        self._broadcast = broadcast
        self._in_step = self._wants_keyframe = False
        self._asked_s = -math.inf
        self._rest_s = 0.0

    @property
    def pressure(self) -> float:
        """See `FrameSupply`."""
        return self._broadcast.budget.pressure

    @property
    def stalled(self) -> bool:
        """See `FrameSupply`."""
        return self._broadcast.stalled

    def request_keyframe(self) -> None:
        """See `FrameSupply`."""
        self._wants_keyframe = True

    def reconsider(self) -> None:
        """With many viewers, some gaze is always moving, so there are no refreshes."""
        self._ask_for_keyframe()

    async def frames(
        self, profile: Profile, on_sound: OnSound | None
    ) -> AsyncGenerator[ViewersFrame]:
        """See `FrameSupply`."""
        self.on_sound = on_sound
        try:
            self._broadcast.add(self)
            self.reconsider()
            while (item := await self.waiting.get()) is not None:
                if isinstance(item, Exception):
                    raise item
                self.frames_sent += 1
                yield item
        finally:
            await self._broadcast.remove(self)

    def offer(self, frame: ViewersFrame | None, *, keyframe: bool) -> None:
        """Pass on the next frame if this viewer can use it. None was coded without them."""
        behind = self.seat.transport.blocked() or self.waiting.qsize() >= _MAX_WAITING_FRAMES
        self._in_step = frame is not None and not behind and (self._in_step or keyframe)
        if keyframe:
            self._wants_keyframe = False
        if frame is not None and self._in_step:
            self.waiting.put_nowait(frame)
        elif self.frames_sent and not self.seat.hidden:
            self.frames_skipped += 1
        self._ask_for_keyframe()

    def _ask_for_keyframe(self) -> None:
        since_s = now_s() - self._asked_s
        wanted = (self._wants_keyframe or not self._in_step) and since_s >= self._rest_s
        of_no_use = self.seat.hidden or self.seat.transport.blocked() or self.waiting.qsize() > 1
        if wanted and not of_no_use and self._broadcast.playing:
            rest_s = _FIRST_REST_S if since_s > _FORGIVEN_S else 2 * self._rest_s
            self._asked_s = now_s()
            self._rest_s = min(rest_s, _LAST_REST_S)
            self._broadcast.request_keyframe()


class Broadcast:
    """It plays while anyone watches, and starts again for the next to come."""

    def __init__(self, programme: Programme) -> None:
        self.budget = programme.budget()
        self._thread: PlayoutThread | None = None
        self._programme = programme
        self._members: tuple[Member, ...] = ()  # Replaced, never changed: other threads read it.
        self._task: asyncio.Task[None] | None = None

    @property
    def playing(self) -> bool:
        """Whether anyone is watching."""
        return self._task is not None

    @property
    def stalled(self) -> bool:
        """Whether a live source has stopped giving pictures."""
        return self._thread is not None and self._thread.playout.feed.stalled

    def request_keyframe(self) -> None:
        """Ask for a keyframe, which everyone gets."""
        if self._thread is not None:
            self._thread.request_keyframe()

    def add(self, member: Member) -> None:
        """Take a viewer, and start playing if they are the first."""
        self._members += (member,)
        if self._task is None:
            self.budget = self._programme.budget()
            feed = self._programme.feed()
            playout = Playout(feed, self.budget, now_s, audience=self._audience, refresh=False)
            self._thread = PlayoutThread(playout)
            self._task = asyncio.create_task(self._play(self._thread, member.seat.gaze))

    async def remove(self, member: Member) -> None:
        """Let a viewer go, and stop playing if they were the last."""
        self._members = tuple(each for each in self._members if each is not member)
        if not self._members and (task := self._task) is not None:
            self._task = None
            task.cancel()
            await asyncio.wait([task])

    def _audience(self) -> tuple[GazeLoop, ...]:
        return tuple(member.seat.gaze for member in self._members if not member.seat.hidden)

    def _on_sound(self, packet: bytes, time_s: float) -> None:
        for member in self._members:
            if member.on_sound is not None:
                member.on_sound(packet, time_s)

    async def _play(self, thread: PlayoutThread, gaze: GazeLoop) -> None:
        programme = self._programme
        outcome = None
        on_sound = self._on_sound if programme.has_sound else None
        try:
            playing = thread.frames(lambda: programme.foveator(gaze, PROFILE), on_sound)
            async with aclosing(playing) as frames:
                async for frame in frames:
                    data = next(iter(frame.values())).data
                    self.budget.spend(len(data), now_s())
                    keyframe = programme.codec.is_keyframe(data)
                    for member in self._members:
                        member.offer(frame.get(member.seat.gaze), keyframe=keyframe)
        except Exception as error:
            outcome = error
        if self._task is asyncio.current_task():
            ended = self._members
            self._members = ()
            self._task = None
            for member in ended:
                member.waiting.put_nowait(outcome)
