"""Whether a reader of the release's JSON finds what it expects in today's."""


def lacking(released, today, where=""):
    """Each field that is missing, or holds another kind of value. Null stands for any kind."""
    if released is None or today is None:
        return []
    if _kind(released) is not _kind(today):
        return [f"{where} was {released!r} and is {today!r}"]
    if isinstance(released, list):
        return lacking(released[0], today[0], f"{where}[0]") if released and today else []
    if not isinstance(released, dict):
        return []
    faults = [f"{where}.{key} is missing" for key in released if key not in today]
    for key in released.keys() & today.keys():
        faults += lacking(released[key], today[key], f"{where}.{key}")
    if released.get("version") != today.get("version"):
        faults.append(f"{where}.version is {today.get('version')}")
    return faults


def _kind(value):
    return float if type(value) is int else type(value)
