# The steps are those of .ci/run. The outside data is not here, so the tests that need it are skipped.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, steps: "" }
          - { os: macos-latest, steps: install lint compile tests }
          - { os: windows-latest, steps: install compile tests }
    name: ${{ matrix.os }}
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # pip cannot clone a shallow repository
      - uses: actions/setup-python@v5
        with:
          python-version: | # the last is the default, and the first runs the README's commands
            3.15
            3.14
      - uses: actions/setup-java@v4
        with:
          distribution: temurin
          java-version: "17"
      - run: bash .ci/run ${{ matrix.steps }}
        shell: bash
