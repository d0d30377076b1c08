"""Packs a built command into a release archive and, on Debian, a .deb. Prints their paths.

Usage: assemble.py COMMAND FOLDER
"""

import os
import platform
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from notices import ROOT, notices

COMPLETIONS = {
    "bash": "bash-completion/completions/divisi",
    "fish": "fish/vendor_completions.d/divisi.fish",
    "zsh": "zsh/vendor-completions/_divisi",
}
# The window's libraries and JACK's are loaded only when they are needed.
CONTROL = """\
Package: divisi
Version: {version}
Architecture: {architecture}
Maintainer: {maintainer}
Installed-Size: {kibibytes}
Depends: {depends}
Recommends: libgl1, libx11-6, libx11-xcb1, libxcb1, libxkbcommon-x11-0
Suggests: jackd
Section: sound
Priority: optional
Description: runs Faust programs in real time
 Divisi plays Faust programs, renders them to audio files, loads them into a
 DAW, and exports them as CLAP and VST3 plugins. It needs no C++ compiler.
"""


def run(*words: str | Path, cwd: Path | None = None) -> str:
    return subprocess.run(words, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def lay_out(command: Path, prefix: Path) -> None:
    """Fills a folder that has the shape of /usr."""
    (prefix / "bin").mkdir(parents=True)
    shutil.copy(command, prefix / "bin/divisi")
    for kind in ("clap", "vst3"):
        run(command, "loader", "--format", kind, "-o", prefix / "lib" / kind)
    for shell, path in COMPLETIONS.items():
        write(prefix / "share" / path, run(command, "completions", shell))

    documents = prefix / "share/doc/divisi"
    libraries = Path(os.environ.get("DIVISI_FAUST_LIBRARIES") or ROOT / ".deps/faustlibraries")
    write(documents / "copyright", notices(libraries))
    for name in ("README.md", "LICENSE-APACHE", "LICENSE-MIT"):
        shutil.copyfile(ROOT / name, documents / name)
    for name in ("docs", "examples"):
        shutil.copytree(ROOT / name, documents / name)
    (documents / "faustlibraries").mkdir()
    for library in [*libraries.glob("dx7/*.lib"), *libraries.glob("*.lib")]:
        shutil.copyfile(library, documents / "faustlibraries" / library.name)
    for item in [prefix, *prefix.rglob("*")]:
        item.chmod(0o755 if item.is_dir() or item.parent.name == "bin" else 0o644)


def archive(prefix: Path, version: str, folder: Path) -> Path:
    def anonymous(member: tarfile.TarInfo) -> tarfile.TarInfo:
        member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
        return member

    name = f"divisi-{version}-{platform.machine()}-{platform.system().lower()}"
    path = folder / f"{name}.tar.gz"
    with tarfile.open(path, "w:gz", compresslevel=6) as tar:
        tar.add(prefix, name, filter=anonymous)
    return path


def deb(root: Path, version: str, folder: Path) -> Path:
    # dpkg-shlibdeps expects the folders of a source package.
    (root / "DEBIAN").mkdir()
    write(root.parent / "debian/control", "")
    binaries = [root / "usr/bin/divisi", *root.glob("usr/lib/clap/*")]
    depends = run("dpkg-shlibdeps", "-O", "--warnings=0", *binaries, cwd=root.parent)
    architecture = run("dpkg", "--print-architecture").strip()
    name, address = os.environ.get("DEBFULLNAME", "The Divisi project"), os.environ.get("DEBEMAIL")
    control = CONTROL.format(
        version=version,
        architecture=architecture,
        maintainer=f"{name} <{address}>" if address else name,
        kibibytes=sum(item.stat().st_size for item in root.rglob("*")) // 1024,
        depends=depends.strip().removeprefix("shlibs:Depends="),
    )
    write(root / "DEBIAN/control", control)
    path = folder / f"divisi_{version}_{architecture}.deb"
    run("dpkg-deb", "--root-owner-group", "-Zgzip", "-z6", "--build", root, path)
    return path


def main(command: Path, folder: Path) -> None:
    os.umask(0o022)
    version = run(command, "--version").split()[-1]
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch, "root")
        lay_out(command, root / "usr")
        print(archive(root / "usr", version, folder), flush=True)
        if shutil.which("dpkg-shlibdeps"):
            print(deb(root, version, folder))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), Path(sys.argv[2])) if len(sys.argv) == 3 else sys.exit(__doc__)
