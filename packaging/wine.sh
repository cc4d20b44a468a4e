#!/usr/bin/env bash
# Runs the checkout as on Windows: the real Windows Python and wheels, under Wine.
#
#   packaging/wine.sh prepare          fetch Wine, Python and the wheels, once
#   packaging/wine.sh python run.py test
#   packaging/wine.sh 'launchers\gspo-windows.bat'
#
# A command runs in a copy of the checkout, C:\José 数据\gspo, on the X display in DISPLAY.
# It needs root on Debian, mmdebstrap, micromamba and rsync. Everything stays in GSPO_WINE.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
root=${GSPO_WINE:-$checkout/build/wine}
drive=$root/wine/drive_c
copy="José 数据/gspo"

# Debian 12's Wine 8 lacks libraries, misreads || in batch files, and hangs in threads.
fetch_wine() {
  local fonts=fonts-liberation,fonts-wine,fonts-dejavu-core,fonts-wqy-microhei
  mmdebstrap --variant=apt --include="wine,wine64,binutils-mingw-w64-x86-64,$fonts" trixie "$root"
  mkdir -p "$drive/$copy"
  under_wine wineboot --init
  cp "$root"/usr/share/fonts/truetype/{liberation/LiberationSans,dejavu/DejaVuSans}*.ttf "$drive/windows/Fonts"
  rm "$drive"/windows/system32/spool/drivers/color/* # Qt would read it with a call that Wine lacks
}

fetch_python() {
  micromamba create -y -q -p "$drive/python" --platform win-64 -c conda-forge python=3.11 pip
  rm -rf "$drive/python/lib" # a stray twin of Lib
  cp "$drive/python/ucrtbase.dll" "$drive/windows/system32" # numpy needs more than Wine's has
}

# pip takes the markers of this system, so what only Windows needs is named here.
fetch_wheels() {
  local wheels=$drive/wheels
  python3 -m pip wheel -q -w "$wheels" -c "$checkout/constraints.txt" odfpy
  (cd "$checkout" && python3 -c 'import run; print(*run.requirements("test", "bundle"), sep="\n")') |
    python3 -m pip download -q -d "$wheels" -f "$wheels" -c "$checkout/constraints.txt" \
      --only-binary=:all: --platform win_amd64 --python-version 3.11 \
      -r /dev/stdin colorama pefile pywin32-ctypes tzdata
}

# Qt imports icuuc.dll, which Windows has and Wine lacks. Ours hands each call on to ICU's own
# library, whose names end in its version.
supply_icu() {
  micromamba create -y -q -p "$root/icu" --platform win-64 -c conda-forge --no-deps icu
  cp "$root"/icu/Library/bin/icu{uc,dt}[0-9]*.dll "$drive/windows/system32"
  # shellcheck disable=SC2016
  chroot "$root" bash -euc '
    cd /wine/drive_c/windows/system32
    version=$(echo icuuc[0-9]*.dll | tr -dc 0-9)
    echo EXPORTS >/tmp/icuuc.def
    x86_64-w64-mingw32-objdump -p "icuuc$version.dll" | grep -oP " \Kucnv_\w+(?=_$version$)|UCNV_\w+(?=_$version$)" |
      sort -u | sed "s/.*/& = icuuc$version.&_$version/" >>/tmp/icuuc.def
    x86_64-w64-mingw32-ld --shared --entry 0 -o icuuc.dll /tmp/icuuc.def'
}

# Without winedbg.exe=d a crash waits for ever. Python cannot start if its output is a file.
under_wine() {
  # shellcheck disable=SC2016
  unshare --mount bash -euc '
    root=$1 folder=$2
    shift 2
    for shared in /proc /dev /sys /tmp/.X11-unix; do
      mkdir -p "$shared" "$root$shared"
      mount --rbind "$shared" "$root$shared"
    done
    exec chroot "$root" env --ignore-environment --chdir "$folder" \
      PATH=/usr/bin HOME=/root LANG=C.UTF-8 DISPLAY="${DISPLAY:-}" \
      WINEPREFIX=/wine WINEDEBUG=-all WINEPATH="${WINEPATH-C:\python;C:\python\Library\bin}" \
      WINEDLLOVERRIDES="mscoree,mshtml=;winedbg.exe=d;ucrtbase=n,b" \
      PIP_NO_INDEX=1 PIP_FIND_LINKS="C:\wheels" wine "$@"
  ' - "$root" "/wine/drive_c/$copy" "$@" 2>&1 | cat
}

if [ "${1:-}" = prepare ]; then
  mkdir -p "$root"
  fetch_wine
  fetch_python
  fetch_wheels
  supply_icu
else
  git -C "$checkout" ls-files -z --cached --others --exclude-standard |
    rsync -a --from0 --files-from=- --ignore-missing-args "$checkout" "$drive/$copy"
  under_wine cmd /c "$@"
fi
