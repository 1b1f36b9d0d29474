name: Wheels and plug-ins

on:
  workflow_dispatch:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  wheels:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, ubuntu-24.04-arm, macos-15-intel, macos-latest, windows-latest]
    runs-on: ${{ matrix.system }}
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: python -m pip install "cibuildwheel>=3.2"
      - run: python -m cibuildwheel --output-dir wheels
      - uses: actions/upload-artifact@v4
        with:
          name: wheels-${{ matrix.system }}
          path: wheels/*.whl

  source:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
      - run: pipx run build --sdist
      - uses: actions/upload-artifact@v4
        with:
          name: source
          path: dist/*.tar.gz

  # Debian 12 has the DPF that the plug-in is tested with. Windows is cross-compiled there, and macOS gets its source.
  plugin-linux-windows:
    runs-on: ubuntu-latest
    container: debian:12
    steps:
      - run: apt-get update && apt-get install --yes --no-install-recommends git ca-certificates python3 g++-mingw-w64-x86-64-posix wine wine64
      - uses: actions/checkout@v5
      - run: python3 plugin/build.py --no-install --into build/linux
      - run: python3 plugin/build.py --into build/windows --compiler x86_64-w64-mingw32-g++-posix
        env:
          WINEPREFIX: /root/wine
      - run: |
          for system in linux windows; do tar -czf "rtharmony-plugin-$system-x86_64.tar.gz" -C "build/$system/bundles" .; done
          tar --dereference -cf dpf.tar -C /usr/share dpf
      - uses: actions/upload-artifact@v4
        with:
          name: plugin-linux-windows
          path: rtharmony-plugin-*.tar.gz
      - uses: actions/upload-artifact@v4
        with:
          name: dpf-source
          path: dpf.tar
          retention-days: 1

  plugin-macos:
    needs: plugin-linux-windows
    runs-on: macos-latest
    steps:
      - uses: actions/checkout@v5
      - uses: actions/download-artifact@v4
        with:
          name: dpf-source
      - run: tar -xf dpf.tar
      - run: python3 plugin/build.py --no-install --dpf dpf --compiler "c++ -arch arm64 -arch x86_64"
      - run: tar -czf rtharmony-plugin-macos.tar.gz -C build/plugin/bundles .
      - uses: actions/upload-artifact@v4
        with:
          name: plugin-macos
          path: rtharmony-plugin-macos.tar.gz
