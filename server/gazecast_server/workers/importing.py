"""Whether a worker could load what a program has put into its settings."""

import pickle
import subprocess
import sys

from gazecast.errors import InputError
from gazecast.settings import Settings

# It starts as a worker does, and so searches the same folders.
_LOADER = [sys.executable, "-P", "-c", "import pickle, sys; pickle.load(sys.stdin.buffer)"]


def require_importable(settings: Settings) -> None:
    """Raise `InputError` if the predictor is a program's own, and a worker could not import it."""
    if isinstance(settings.predictor, str):
        return
    refusal = InputError(
        f"workers cannot import the predictor {settings.predictor_name}; pass workers=0, or define "
        "it at the top level of a module that is installed or on PYTHONPATH"
    )
    try:
        pickled = pickle.dumps(settings.predictor)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise refusal from error
    if subprocess.run(_LOADER, input=pickled, capture_output=True).returncode != 0:
        raise refusal
