# shellcheck shell=bash disable=SC2034,SC2154
# Windows, for scripts/cross: MinGW links, and Wine runs.

# Without the preloader, Linux now and then puts the heap at an address that Wine needs, and that process never starts.
install_packages wine wine64 wine64-preloader gcc-mingw-w64-x86-64-win32 >&2
linker=x86_64-w64-mingw32-gcc runner=wine

export WINEPREFIX=$cache/wine WINEARCH=win64 WINEDEBUG=${WINEDEBUG:--all}
export WINEDLLOVERRIDES='mscoree,mshtml,winemenubuilder.exe,winedbg.exe='
# In another locale Wine cannot name files in every alphabet.
export LC_ALL=C.UTF-8

make_prefix() {
    local library=drive_c/windows/system32/bcryptprimitives.dll
    WINEPREFIX=$PWD DISPLAY='' wine wineboot --init
    WINEPREFIX=$PWD wineserver --wait
    # Wine 8 lacks this library, and without it a Rust program exits at once.
    [ -f $library ] || $linker -shared -o $library -x c - -ladvapi32 <<'C'
#include <windows.h>
BOOLEAN NTAPI SystemFunction036(PVOID, ULONG);
__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE to, SIZE_T size) { return SystemFunction036(to, size); }
C
}
once "$WINEPREFIX" make_prefix

# Otherwise each of a command's calls starts Wine anew, and waits for its services to let go of the pipes.
if [ "$1" = exec ]; then
    wineserver --persistent=30 &>/dev/null || true
    wine wineboot &>/dev/null
fi

# Makes the folder $1 a Windows with its own settings and server, a screen at 150 %, and one sound device, which plays
# into out.raw and records from in.raw in the working folder. Nothing there reaches the user's display or sound card.
start_desktop() {
    cp "$WINEPREFIX"/{*.reg,.update-timestamp} "$1"
    ln -s "$WINEPREFIX"/{dosdevices,drive_c} "$1"
    printf '\n[Control Panel\\\\Desktop]\n"LogPixels"=dword:00000090\n' >>"$1/user.reg"
    printf '\n[Software\\\\Wine\\\\Drivers]\n"Audio"="alsa"\n' >>"$1/user.reg"
    cat >"$1/alsa.conf" <<'ALSA'
pcm.nothing { type null }
pcm.default {
    type asym
    playback.pcm { type file; slave.pcm nothing; file "out.raw"; format raw }
    capture.pcm { type file; slave.pcm nothing; file "/dev/null"; infile "in.raw" }
}
ALSA
    mkfifo "$1/display"
    Xvfb -displayfd 3 -noreset -nolisten tcp -screen 0 1920x1200x24 3>"$1/display" &
    screen=$!
    DISPLAY=:$(head -1 "$1/display")
    export DISPLAY WINEPREFIX=$1 ALSA_CONFIG_PATH=$1/alsa.conf
    wineserver --persistent
    wine wineboot &>/dev/null
}

# The tests in tests/ run the command, which they cannot build from inside Wine, and they show windows and play.
run_tests() {
    local words=" $* " profile=()
    [[ $words != *" -p "* && $words != *" --package "* || $words == *" divisi-tests "* ]] || exec cargo test "$@"
    [[ $words != *" --release "* ]] || profile=(--release)
    install_packages xvfb libxcomposite1 libgl1 libgl1-mesa-dri >&2
    # Examples bring in the features that the tests are built with, so nothing is compiled twice.
    cargo build --workspace --lib --bins --examples "${profile[@]}"
    desktop=$(mktemp -d)
    trap 'WINEPREFIX=$desktop wineserver --kill || true; kill "${screen:-}" || true; rm -r "$desktop"' EXIT
    start_desktop "$desktop"
    cargo test "$@"
}
