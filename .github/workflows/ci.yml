name: CI

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

env:
  CARGO_TERM_COLOR: always
  RUSTUP_TOOLCHAIN: "1.95"

jobs:
  linux:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile default
      - uses: Swatinem/rust-cache@v2
      - run: .ci/run
        env:
          CARGO_TARGET_DIR: ${{ github.workspace }}/target

  other:
    strategy:
      fail-fast: false
      matrix:
        os: [macos-15, windows-2025]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    steps:
      # The cases are compared line by line.
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile default
      - uses: Swatinem/rust-cache@v2
      - run: python scripts/libraries.py .deps/faustlibraries
      - run: cargo clippy --workspace --all-targets --locked -- -D warnings
      # The other tests need JACK, an X server or a Linux plugin host.
      - run: cargo test --workspace --locked --lib --test command --test planner --test threads
      - name: Try the command away from the checkout
        run: |
          cargo install --locked --path cli --root "$RUNNER_TEMP/divisi"
          cp examples/gong.dsp "$RUNNER_TEMP"
          cd "$RUNNER_TEMP"
          divisi/bin/divisi render gong.dsp -o gong.wav
          divisi/bin/divisi export gong.dsp -o plugins
          divisi/bin/divisi loader -o plugins

  package:
    if: startsWith(github.ref, 'refs/tags/')
    needs: linux
    # The oldest C library gives the package that runs in the most places.
    runs-on: ubuntu-22.04
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - run: scripts/package
      - uses: actions/upload-artifact@v4
        with:
          name: divisi-linux
          path: target/package/*
          if-no-files-found: error
