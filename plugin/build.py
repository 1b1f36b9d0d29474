"""Build the plug-in as VST3, CLAP and LV2, and install it for this user. It needs only Python and a C++ compiler."""

import argparse
import hashlib
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
SOURCES = CHECKOUT / "plugin" / "src"
DEBIAN_DPF = Path("/usr/share/dpf")
FORMATS = ("vst3", "clap", "lv2")
THIS_SYSTEM = {"win32": "windows", "darwin": "macos"}.get(sys.platform, "linux")

# Each group of sources is compiled as one, so that the standard library's headers are read once.
WIDGETS = """SubWidget SubWidgetPrivateData Application ApplicationPrivateData Color EventHandlers Geometry ImageBase
    NanoVG Resources TopLevelWidget TopLevelWidgetPrivateData Widget WidgetPrivateData Window WindowPrivateData"""
OBJECTIVE_C = ("windowing", "cocoa")  # on macOS
READ_BY_DPF = ("DistrhoPluginInfo.h", "host_position.hpp")
FLAGS = """-std=gnu++17 -O1 -fPIC -fvisibility=hidden -fvisibility-inlines-hidden -pthread -DNDEBUG -DNOMINMAX
    -DDGL_OPENGL -DHAVE_OPENGL -DHAVE_DGL -DDGL_FILE_BROWSER_DISABLED -DDGL_NAMESPACE=RtharmonyDGL"""
SYSTEM_FLAGS = {
    "linux": "-DHAVE_X11",
    "windows": "-mstackrealign",
    "macos": "-mmacosx-version-min=11 -DGL_SILENCE_DEPRECATION",
}
LIBRARIES = {
    "linux": "-s -Wl,--no-undefined -lGL -lX11 -ldl",
    "windows": "-s -static -lopengl32 -lgdi32 -lws2_32 -lwinmm",
    "macos": "-framework Cocoa -framework CoreVideo -framework OpenGL",
}
# What is replaced in DPF's wrappers as they are compiled; src/host_position.hpp says why.
CORRECTIONS = {
    "vst3": (
        "if (v3_process_context* const ctx = data->ctx)",
        "fPlugin.setTimePosition(rtharmony::vst3Position(data->ctx)); if (v3_process_context* const ctx = nullptr)",
    ),
    "clap": (
        "fPlugin.setTimePosition(fTimePosition);",
        "fPlugin.setTimePosition(rtharmony::clapPosition(process->transport, fPlugin.getSampleRate()));",
    ),
}


def run(*command: object, cwd: Path | None = None) -> None:
    if subprocess.run([str(word) for word in command], cwd=cwd).returncode:
        sys.exit("The plug-in could not be built; the reason is above")


class Build:
    """Compiles into `folder`/objects, and leaves the three plug-ins in `folder`/bundles."""

    def __init__(self, dpf: Path, compiler: list[str], folder: Path) -> None:
        self.dpf, self.compiler = dpf, compiler
        self.objects, self.bundles = folder / "objects", folder / "bundles"
        machine = subprocess.check_output([*compiler, "-dumpmachine"], text=True).strip()
        self.processor = machine.partition("-")[0]
        self.system = "windows" if re.search("mingw|windows", machine) else "macos" if "apple" in machine else "linux"
        text = (CHECKOUT / "rtharmony" / "__init__.py").read_text("utf-8")
        version = ",".join(re.findall(r'__version__ = "(\d+)\.(\d+)\.(\d+)', text)[0])
        self.flags = [*FLAGS.split(), *SYSTEM_FLAGS[self.system].split(), f"-DRTHARMONY_VERSION={version}"]

    def make(self) -> None:
        """Compile only what has changed."""
        self.objects.mkdir(parents=True, exist_ok=True)
        units = self._shared_units()
        sources = units | {form: self._wrapper(form) for form in FORMATS}
        for form in FORMATS:
            sources[f"{form}-ui"] = f'#define DISTRHO_PLUGIN_TARGET_{form.upper()}\n#include "DistrhoUIMain.cpp"\n'
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            objects = dict(zip(sources, pool.map(self._compile, sources, sources.values()), strict=True))
        licences = self.bundles / "LICENSES.txt"  # the last that is written
        if licences.exists() and all(path.stat().st_mtime <= licences.stat().st_mtime for path in objects.values()):
            return
        shutil.rmtree(self.bundles, ignore_errors=True)
        for form in FORMATS:
            self._link(form, [objects[name] for name in (form, f"{form}-ui", *units)])
        self._describe_lv2()
        self._write_licences(licences)

    def _shared_units(self) -> dict[str, str]:
        def including(*files: str) -> str:
            return "".join(f'#include "{file}"\n' for file in files)

        units = {
            "widgets": including(*(f"src/{name}.cpp" for name in WIDGETS.split())),
            "drawing": including("src/OpenGL.cpp"),
            "windowing": including("src/pugl.cpp"),
            "plugin": including("plugin.cpp", "window.cpp", "link.cpp", "launcher.cpp"),
            "system": including("system_windows.cpp" if self.system == "windows" else "system_posix.cpp"),
        }
        return units | ({"cocoa": including("DistrhoUI_macOS.mm")} if self.system == "macos" else {})

    def _wrapper(self, form: str) -> str:
        """Return the source of DPF's entry points for one format."""
        main = (self.dpf / "distrho" / "DistrhoPluginMain.cpp").read_text("utf-8")
        if form in CORRECTIONS:
            name, (old, new) = f"src/DistrhoPlugin{form.upper()}.cpp", CORRECTIONS[form]
            wrapper = (self.dpf / "distrho" / name).read_text("utf-8")
            if wrapper.count(old) != 1:
                sys.exit(f"The DPF in {self.dpf} is not one that this build knows; use that of DPF-Plugins 1.6")
            main = main.replace(f'# include "{name}"', f'#include "host_position.hpp"\n{wrapper.replace(old, new)}')
        return f"#define DISTRHO_PLUGIN_TARGET_{form.upper()}\n{main}"

    def _compile(self, name: str, text: str) -> Path:
        is_ours = name in ("plugin", "system")
        folders = [self.dpf / folder for folder in ("distrho", "distrho/src", "dgl", "dgl/src/pugl-upstream/include")]
        theirs = [word for folder in folders for word in ("-isystem", folder)]
        command = [*self.compiler, *self.flags, *(["-Wall", "-Wextra"] if is_ours else ["-w"]), f"-I{SOURCES}", *theirs]
        inputs = sorted(SOURCES.iterdir()) if is_ours else [SOURCES / file for file in READ_BY_DPF]
        state = hashlib.sha256(b"".join(map(Path.read_bytes, inputs)) + f"{command}{text}".encode()).hexdigest()
        stamp, result = self.objects / f"{name}.stamp", self.objects / f"{name}-unit.o"
        if not (result.exists() and stamp.exists() and stamp.read_text() == state):
            sys.stderr.write(f"Compiling the plug-in: {name}\n")
            source = result.with_suffix(".mm" if self.system == "macos" and name in OBJECTIVE_C else ".cpp")
            source.write_text(text, "utf-8")
            stamp.unlink(missing_ok=True)
            run(*command, "-c", source, "-o", result)
            stamp.write_text(state)
        return result

    def _binary(self, form: str) -> Path:
        bundle = self.bundles / f"rtharmony.{form}"
        if form == "lv2":
            return bundle / f"rtharmony.{ {'linux': 'so', 'windows': 'dll', 'macos': 'dylib'}[self.system] }"
        if self.system == "macos":
            return bundle / "Contents" / "MacOS" / "rtharmony"
        if form == "clap":
            return bundle
        if self.system == "windows":
            return bundle / "Contents" / f"{self.processor}-win" / "rtharmony.vst3"
        return bundle / "Contents" / f"{self.processor}-linux" / "rtharmony.so"

    def _link(self, form: str, objects: list[Path]) -> None:
        binary, symbols = self._binary(form), self.dpf / "utils" / "symbols" / form
        binary.parent.mkdir(parents=True, exist_ok=True)
        exports = {
            "linux": f"-Wl,--version-script={symbols}.version",
            "windows": f"{symbols}.def",
            "macos": f"-Wl,-exported_symbols_list,{symbols}.exp",
        }[self.system]
        run(*self.compiler, *self.flags, "-shared", *objects, exports, *LIBRARIES[self.system].split(), "-o", binary)
        if self.system == "macos" and form != "lv2":
            template = (self.dpf / "utils" / "plugin.bundle" / "Contents" / "Info.plist").read_text("utf-8")
            (binary.parents[1] / "Info.plist").write_text(template.replace("@INFO_PLIST_PROJECT_NAME@", "rtharmony"))
            run("codesign", "--force", "--sign", "-", binary.parents[2])

    def _describe_lv2(self) -> None:
        """The plug-in writes its own Turtle files, so a build for Windows on Linux needs Wine."""
        binary = self._binary("lv2")
        generator = self.objects / ("describe.exe" if self.system == "windows" else "describe")
        source = self.dpf / "utils" / "lv2-ttl-generator" / "lv2_ttl_generator.c"
        run(*self.compiler, "-w", "-x", "c", source, "-o", generator, *(["-ldl"] if self.system == "linux" else []))
        run(*([] if self.system == THIS_SYSTEM else ["wine"]), generator, f"./{binary.name}", cwd=binary.parent)

    def _write_licences(self, target: Path) -> None:
        files = {
            "rtharmony": CHECKOUT / "LICENSE",
            "DPF": self.dpf / "LICENSE",
            "DPF's formats": self.dpf / "LICENSING.md",
            "DejaVu Sans": self.dpf / "dgl" / "src" / "resources" / "LICENSE-DejaVuSans.ttf.txt",
        }
        text = "\n\n".join(f"== {name}\n\n{path.read_text('utf-8')}" for name, path in files.items())
        target.write_text(text, "utf-8")


def plugin_folder(form: str) -> Path:
    """Return where hosts look for one user's plug-ins."""
    if sys.platform == "win32":
        if form == "lv2":
            return Path(os.environ["APPDATA"], "LV2")
        return Path(os.environ["LOCALAPPDATA"], "Programs", "Common", form.upper())
    return Path.home() / (f"Library/Audio/Plug-Ins/{form.upper()}" if sys.platform == "darwin" else f".{form}")


def install(bundles: Path) -> None:
    """An old copy is removed and not written over, since a running host may have it mapped."""
    for form in FORMATS:
        source, target = bundles / f"rtharmony.{form}", plugin_folder(form) / f"rtharmony.{form}"
        target.parent.mkdir(parents=True, exist_ok=True)
        if target.is_dir() and not target.is_symlink():
            shutil.rmtree(target)
        target.unlink(missing_ok=True)
        (shutil.copytree if source.is_dir() else shutil.copy)(source, target)
        print(f"Installed {target}")


def note_the_analyzer() -> None:
    """A host that is started from the desktop has neither the shell's PATH nor its virtual environment."""
    own = CHECKOUT / ".venv" / ("Scripts" if sys.platform == "win32" else "bin")
    if not (command := shutil.which("rtharmony") or shutil.which("rtharmony", path=own)):
        print(f'The plug-in needs the analyzer too: pipx install "{CHECKOUT}"')
        return
    folder = runpy.run_path(str(CHECKOUT / "rtharmony" / "system" / "folders.py"))["plugin_folder"]()
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "command.txt").write_bytes(os.fsencode(os.path.abspath(command)))
    print(f"The plug-in will start {command}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dpf", type=Path, metavar="FOLDER", help=f"DPF's source (default {DEBIAN_DPF})")
    parser.add_argument("--compiler", default=os.environ.get("CXX", "c++"), help="GCC, Clang or MinGW (default c++)")
    parser.add_argument("--into", type=Path, default=CHECKOUT / "build" / "plugin", metavar="FOLDER", help="build here")
    parser.add_argument("--no-install", action="store_true", help="only build")
    arguments = parser.parse_args()
    compiler = [arguments.compiler] if shutil.which(arguments.compiler) else shlex.split(arguments.compiler)
    if not arguments.dpf and THIS_SYSTEM == "linux":
        checkout = runpy.run_path(str(CHECKOUT / "scripts" / "checkout.py"))
        checkout["debian_packages"](*checkout["PLUGIN_PACKAGES"], *([] if shutil.which("c++") else ["g++"]))
    dpf = (arguments.dpf or DEBIAN_DPF).resolve()
    if not (dpf / "distrho" / "DistrhoPlugin.hpp").exists():
        sys.exit(f"{dpf} does not hold DPF; name the folder dpf of DPF-Plugins 1.6 with --dpf (see docs/plugin.md)")
    if not (compiler and shutil.which(compiler[0])):
        sys.exit(f"There is no compiler {arguments.compiler!r}; install GCC or Clang, or name one with --compiler")
    build = Build(dpf, compiler, arguments.into.resolve())
    build.make()
    if arguments.no_install or build.system != THIS_SYSTEM:
        print(f"The plug-ins are in {build.bundles}")
    else:
        install(build.bundles)
        note_the_analyzer()


if __name__ == "__main__":
    try:
        main()
    except OSError as error:
        sys.exit(f"{error.filename}: {error.strerror}")
    except KeyboardInterrupt:
        sys.exit(130)
