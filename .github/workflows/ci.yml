name: CI

on:
  push:
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: bash .ci/run

  # The main job, and the tests that need only Icarus, a C compiler and no Unix shell.
  portable:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-2025, macos-15]
        python: ["3.11", "3.14"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4

      - if: runner.os == 'macOS'
        run: brew install icarus-verilog

      - if: runner.os == 'Windows'
        id: msys2
        uses: msys2/setup-msys2@v2
        with:
          msystem: UCRT64
          install: mingw-w64-ucrt-x86_64-iverilog mingw-w64-ucrt-x86_64-gcc
      - if: runner.os == 'Windows'
        env:
          MSYS2: ${{ steps.msys2.outputs.msys2-location }}
        run: printf '%s\\ucrt64\\bin\n' "$MSYS2" >> "$GITHUB_PATH"

      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install . hypothesis pytest pytest-xdist

      - name: The main job
        working-directory: ${{ runner.temp }}
        run: |
          nanorx doctor
          nanorx init
          nanorx check design.toml --out report
          nanorx firmware design.toml --out firmware

      - name: The portable tests
        run: >-
          python -m pytest -n auto -m "not slow"
          tests/test_portability.py
          tests/test_stored.py
          tests/golden
          tests/receiver/captures/test_capture_formats.py
          tests/receiver/design/test_files.py
          tests/receiver/test_model.py
          tests/receiver/test_quantise.py
          tests/cli/test_outputs.py
