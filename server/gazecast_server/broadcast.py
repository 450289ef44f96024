"""One encode for everyone, sharp wherever anyone looks."""

import asyncio
import math
from collections.abc import AsyncGenerator
from contextlib import aclosing

from gazecast.clock import now_s
from gazecast.codecs.h264.stream import Profile, is_keyframe
from gazecast.feedback.loop import GazeLoop
from gazecast_server.playout import Outgoing, Playout
from gazecast_server.sources.feed import OnSound
from gazecast_server.streams import Programme, Seat

PROFILE: Profile = "baseline"
"""The one that every later viewer is sure to take."""
_MAX_WAITING_FRAMES = 8
# Everyone pays for a keyframe, so a viewer who keeps needing them waits longer each time.
_FIRST_REST_S, _LAST_REST_S, _FORGIVEN_S = 0.5, 8.0, 20.0


class Member:
    """One viewer's share. One who falls behind drops out until the next keyframe."""

    def __init__(self, broadcast: "Broadcast", seat: Seat) -> None:
        self.seat, self.frames_sent, self.frames_skipped = seat, 0, 0
        self.on_sound: OnSound | None = None
        self.waiting: asyncio.Queue[Outgoing | Exception | None] = asyncio.Queue()
        self._broadcast = broadcast
        self._in_step = self._wants_keyframe = False
        self._asked_s, self._rest_s = -math.inf, 0.0

    @property
    def pressure(self) -> float:
        return self._broadcast.budget.pressure

    @property
    def stalled(self) -> bool:
        return self._broadcast.feed.stalled

    def request_keyframe(self) -> None:
        self._wants_keyframe = True

    def reconsider(self) -> None:
        """With many viewers, some gaze is always moving, so there are no refreshes."""
        if self._broadcast.playout is not None:
            self._ask(self._broadcast.playout)

    async def frames(self, profile: Profile, on_sound: OnSound | None) -> AsyncGenerator[Outgoing]:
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

    def offer(self, frame: Outgoing | None, keyframe: bool, playout: Playout) -> None:
        """`frame` is None if it was coded without this viewer."""
        behind = self.seat.blocked() or self.waiting.qsize() >= _MAX_WAITING_FRAMES
        self._in_step = frame is not None and not behind and (self._in_step or keyframe)
        self._wants_keyframe &= not keyframe
        if frame is not None and self._in_step:
            self.waiting.put_nowait(frame)
        else:
            self.frames_skipped += bool(self.frames_sent) and not self.seat.hidden
        self._ask(playout)

    def _ask(self, playout: Playout) -> None:
        since_s = now_s() - self._asked_s
        wanted = (self._wants_keyframe or not self._in_step) and since_s >= self._rest_s
        if wanted and not (self.seat.hidden or self.seat.blocked() or self.waiting.qsize() > 1):
            rest_s = _FIRST_REST_S if since_s > _FORGIVEN_S else 2 * self._rest_s
            self._asked_s, self._rest_s = now_s(), min(rest_s, _LAST_REST_S)
            playout.request_keyframe()


class Broadcast:
    """It plays while anyone watches, and starts again for the next to come."""

    def __init__(self, programme: Programme) -> None:
        self.feed, self.budget = programme.feed(), programme.budget()
        self.playout: Playout | None = None
        self._programme = programme
        self._members: tuple[Member, ...] = ()  # Replaced, never changed: other threads read it.
        self._task: asyncio.Task[None] | None = None

    def add(self, member: Member) -> None:
        self._members += (member,)
        if self._task is None:
            self.feed, self.budget = self._programme.feed(), self._programme.budget()
            self.playout = Playout(
                self.feed, self._audience, self.budget, lambda: False, refresh=False
            )
            self._task = asyncio.create_task(self._play(self.playout, member.seat.gaze))

    async def remove(self, member: Member) -> None:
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

    async def _play(self, playout: Playout, gaze: GazeLoop) -> None:
        programme, outcome = self._programme, None
        on_sound = self._on_sound if programme.has_sound else None
        try:
            playing = playout.frames(lambda: programme.foveator(gaze, PROFILE), on_sound)
            async with aclosing(playing) as frames:
                async for frame in frames:
                    data = next(iter(frame.values())).data
                    self.budget.spend(len(data), now_s())
                    keyframe = programme.settings.codec == "wavelet" or is_keyframe(data)
                    for member in self._members:
                        member.offer(frame.get(member.seat.gaze), keyframe, playout)
        except Exception as error:
            outcome = error
        if self._task is asyncio.current_task():
            ended, self._members, self._task = self._members, (), None
            for member in ended:
                member.waiting.put_nowait(outcome)
