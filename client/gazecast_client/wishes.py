"""What a viewer tells the server of the variants of a codec that it can draw."""

from gazecast.codecs.codec import Wish
from gazecast.codecs.registry import for_every_variant
from gazecast.errors import InputError


def wishes_for(choice: str, *, has_gaze: bool, saving: bool) -> dict[str, Wish]:
    """From the user's "auto", "on" or "off". Raises `InputError` for any other choice.

    With "auto", a variant is left to the server only if there is gaze for it to follow and no
    file is being saved, because an ordinary player could not show that file.
    """
    if choice == "on":
        return for_every_variant("on")
    if choice == "off":
        return for_every_variant("off")
    if choice != "auto":
        raise InputError(f"{choice!r} is not one of auto, on, off")
    return for_every_variant("auto" if has_gaze and not saving else "able")
