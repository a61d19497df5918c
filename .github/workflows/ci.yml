# The suite has been run on Linux, by .ci/run. It has not been run on macOS or Windows, so those
# jobs report without failing the build. This workflow itself has not been run.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - { python: "3.11", binding: PyQt6 }
          - { python: "3.13", binding: PySide6 }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      # As root, the script installs the system libraries that the viewer needs.
      - run: sudo env "PATH=$PATH" "LD_LIBRARY_PATH=$LD_LIBRARY_PATH" "QT_BINDING=${{ matrix.binding }}" bash .ci/run

  untried:
    runs-on: ${{ matrix.system }}
    continue-on-error: true
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        system: [macos-latest, windows-latest]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      # Gives Windows the OpenGL that napari needs.
      - uses: pyvista/setup-headless-display-action@v4
      - run: python scripts/run.py test
