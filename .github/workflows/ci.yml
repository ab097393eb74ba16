# This workflow is linted (`task lint-workflow`), but it has never run.
name: CI

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - name: Keep the line ends of the test data
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-go@v6
        with:
          go-version-file: go.mod
      - run: go test -timeout 20m ./...
        # Tests compare paths with the real ones that a worker reports. The usual temporary folder
        # is behind a symlink on macOS, and has a short name, RUNNER~1, on Windows.
        env:
          TMPDIR: ${{ runner.temp }}
          TMP: ${{ runner.temp }}
          TEMP: ${{ runner.temp }}

  # The slow suites need Debian's servers, root and network namespaces.
  everything:
    runs-on: ubuntu-latest
    container:
      image: golang:1.26-bookworm
      options: --privileged --init
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0 # The first release is built from the history.
          persist-credentials: false
      - uses: actions/setup-node@v5
        with:
          node-version: 22
      - run: git config --system --add safe.directory '*'
      - run: .ci/run

  release:
    if: github.ref_type == 'tag'
    needs: [test, everything]
    runs-on: ubuntu-latest
    timeout-minutes: 30
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0 # Go takes the version from the tags.
          persist-credentials: false
      - uses: actions/setup-go@v6
        with:
          go-version-file: go.mod
          cache: false
      - run: packaging/dist
      - name: Check that the installed wheel says the tag
        run: |
          python3 -m venv "$RUNNER_TEMP/venv"
          "$RUNNER_TEMP/venv/bin/pip" install --no-index --pre --find-links dist sleap-rtc-go
          test "$("$RUNNER_TEMP/venv/bin/sleap-rtc" --version)" = "sleap-rtc version $GITHUB_REF_NAME"
      - name: Draft the release
        env:
          GH_TOKEN: ${{ github.token }}
        run: gh release create "$GITHUB_REF_NAME" --draft --verify-tag --generate-notes dist/*
