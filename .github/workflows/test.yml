name: test

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        include:
          # The slow tests follow the quick ones here. Their sanitizers need Linux.
          - {system: ubuntu-latest, python: "3.11", command: .ci/run}
          - {system: macos-latest, python: "3.13", command: scripts/test}
          - {system: windows-latest, python: "3.12", command: scripts\test.cmd}
    runs-on: ${{ matrix.system }}
    timeout-minutes: 90
    env:
      PYTHON: python
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - run: ${{ matrix.command }}

  wheels:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - run: scripts/wheels
      - uses: actions/upload-artifact@v6
        with:
          name: wheels
          path: dist/*.whl

  # The cross-compiled wheels, on the real systems.
  try-wheels:
    needs: wheels
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, ubuntu-24.04-arm, macos-latest, windows-latest]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 20
    env:
      JAXSTAB_KERNELS: native
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - uses: actions/download-artifact@v7
        with:
          name: wheels
          path: dist
      # First from the folder alone, so that no package of the same name can stand in.
      - run: |
          python -m pip install --no-index --no-deps --find-links dist jaxstab
          python -m pip install jaxstab
          jaxstab info
          jaxstab check

  manual:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - run: scripts/manual
      - uses: actions/upload-artifact@v6
        with:
          name: manual
          path: site
