# The README's test command on each system. .ci/run is the fuller check, for Debian.
name: test

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: constraints.txt
      # With CI set, a test whose browser or display is missing fails instead of being skipped.
      - name: Test
        if: runner.os != 'Windows'
        run: |
          unset CI
          make test
      - name: Test on Windows
        if: runner.os == 'Windows'
        shell: cmd
        run: |
          set CI=
          python -m venv .venv || exit /b
          .venv\Scripts\pip install -c constraints.txt -e ".[dev]" || exit /b
          .venv\Scripts\python -m pytest -m "not slow"
