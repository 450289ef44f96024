"""Runs the commands on standard input, a JSON list of lists of words, as `gazecast` would."""

import json
import sys

from gazecast_cli.main import main

for words in json.loads(sys.stdin.buffer.read()):
    sys.argv[1:] = words
    try:
        main()
    except SystemExit as end:
        if end.code:
            sys.exit(f"{words!a} ended with {end.code}")
