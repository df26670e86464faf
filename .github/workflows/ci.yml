name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  book:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - run: bash .ci/run # through install.py, which takes torch's CPU build
      - uses: actions/upload-artifact@v4
        with:
          name: book
          path: _build/html

  short:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: windows-latest, python: "3.13", bin: Scripts }
          - { os: macos-latest, python: "3.13", bin: bin }
          - { os: ubuntu-latest, python: "3.x", bin: bin } # the newest
    runs-on: ${{ matrix.os }}
    timeout-minutes: 20
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          check-latest: true
      - run: python install.py
      - run: .venv/${{ matrix.bin }}/pytest tests -m "not slow" --numprocesses auto
      - run: .venv/${{ matrix.bin }}/epilib forecast --model lstm --region Italy --no-intervals
      - run: .venv/${{ matrix.bin }}/epilib run mseir-provinces --out runs/mseir
