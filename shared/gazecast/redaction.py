"""Keeps the credentials in a URL out of messages. They may be anywhere but in its host."""

import re

URL = re.compile(r"[a-zA-Z][a-zA-Z0-9+.-]+://")
"""The start of a URL."""
# A URL that was taken for a path has lost a slash.
_RISKY_URL = re.compile(r"([a-zA-Z][a-zA-Z0-9+.-]+):[/\\]+(\S*[@?]\S*?)(?=[:;,.)'\"]*(?:\s|$))")


def host_only(url: str) -> str:
    """`url` cut down to its scheme, host and port, or to its scheme if the host is in doubt."""
    scheme, _, rest = url.partition("://")
    found = re.fullmatch(r"(?:[^/?#]*@)?([\w.-]*|\[[\w:.]+\])(:\d+)?([/?#][^@]*)?", rest)
    if found is None:
        return f"{scheme}://..."
    host, port, _ = found.groups(default="")
    return f"{scheme}://{host}{port}"


def without_credentials(text: str) -> str:
    """`text` without the tokens, passwords and queries of any URLs that it quotes."""
    text = re.sub(r"(?<=[#&]token=)[^\s&'\"]+", "...", text)
    return _RISKY_URL.sub(lambda found: host_only(f"{found[1]}://{found[2]}"), text)
