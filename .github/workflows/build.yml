name: Build

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  # Every test. Debian has the second driver and the newer validation layer, which Ubuntu lacks.
  test:
    runs-on: ubuntu-latest
    container: rust:1.95-bookworm
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v6
      - run: rustup component add clippy rustfmt
      - run: bash .ci/run

  dependencies:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v6
      - uses: EmbarkStudios/cargo-deny-action@v2
        with:
          rust-version: "1.95"
          command: check bans licenses

  notices:
    runs-on: ubuntu-latest
    container: rust:1.95-bookworm
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v6
      - run: cargo install --locked cargo-about@0.8.4
      - run: cargo about generate --locked --workspace --fail about.hbs -o THIRD-PARTY-NOTICES.txt
      - uses: actions/upload-artifact@v6
        with:
          name: notices
          path: THIRD-PARTY-NOTICES.txt
          if-no-files-found: error

  package:
    needs: notices
    strategy:
      fail-fast: false
      matrix:
        include:
          # The programs need a C library as new as the one that they are built on, and the container's is older than the runner's.
          - { runner: ubuntu-latest, container: "rust:1.95-bookworm", name: linux-x86_64 }
          - { runner: windows-2022, name: windows-x86_64 }
          - { runner: macos-latest, name: macos-arm64 }
    runs-on: ${{ matrix.runner }}
    container: ${{ matrix.container }}
    timeout-minutes: 60
    env:
      PACKAGE: s72-${{ matrix.name }}
    steps:
      - uses: actions/checkout@v6
      - run: rustup toolchain install 1.95 --profile minimal --no-self-update && rustup default 1.95
      - name: Build
        run: cargo build --locked --release -p s72c -p s72play
      # The end-to-end tests need lavapipe and an X server, so they are the other job's.
      - name: Test the libraries
        run: cargo test --locked -p s72-light -p s72-pak -p s72-shaders -p s72c -p s72play
      - name: Compile and verify the demo
        run: |
          target/release/s72c examples/demo/demo.s72 -o demo.pak
          target/release/s72c verify demo.pak
      - name: Install a Vulkan driver
        if: runner.os != 'Windows'
        run: |
          if [[ $RUNNER_OS == macOS ]]; then
            brew install molten-vk vulkan-loader
          else
            apt-get update && apt-get install -y libvulkan1 mesa-vulkan-drivers
          fi
      # The Windows runner has no Vulkan and the macOS one only a virtual GPU, so there the report is for reading.
      - name: Run the doctor
        continue-on-error: ${{ runner.os != 'Linux' }}
        run: target/release/s72play --doctor
      - uses: actions/download-artifact@v7
        with:
          name: notices
      - name: Package
        run: |
          mkdir "$PACKAGE"
          suffix=$([[ $RUNNER_OS == Windows ]] && echo .exe || true)
          cp -R "target/release/s72c$suffix" "target/release/s72play$suffix" "$PACKAGE"
          cp -R README.md CONTRIBUTING.md LICENSE-* THIRD-PARTY-NOTICES.txt blender docs examples "$PACKAGE"
          tar -czf "$PACKAGE.tar.gz" "$PACKAGE"
      - uses: actions/upload-artifact@v6
        with:
          name: ${{ env.PACKAGE }}
          path: ${{ env.PACKAGE }}.tar.gz
          if-no-files-found: error
