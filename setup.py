"""Build each ext/PART/NAME.pyx or .c as rtharmony._ext.PART.NAME, with Zig's Clang where there is no compiler."""

import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path

import numpy as np
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PACKAGE = "rtharmony._ext"
SHARED = f"{PACKAGE}._shared"  # Cython's own support code, which would otherwise be compiled into every module
INCLUDES = ["ext", "ext/simd", np.get_include()]  # every part cimports the kernels
UNCHECKED = "language_level=3,boundscheck=False,wraparound=False,cdivision=True,initializedcheck=False"
LEAN = "binding=False,auto_pickle=False"  # nothing needs these, and they take over a third of the compiler's time
# Nothing here ties the build to this processor: kernels.c picks its instructions at run time.
FLAGS = ["-O3", "-g0", "-fwrapv", "-ffp-contract=fast", "-fno-math-errno", "-fno-trapping-math"]
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")
MACROS = [("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION")] + [("Py_LIMITED_API", "0x030B0000")] * STABLE_ABI
COMPILED_IN = os.environ.get("RTHARMONY_COMPILED_IN")  # a checkout whose modules to take, for scripts/test_wheel.py
WINDOWS_TARGETS = {"win-amd64": "x86_64", "win-arm64": "aarch64", "win32": "x86"}


def has_compiler() -> bool:
    """On Windows it never has: MSVC lacks the vector extensions of our kernels, and MinGW's GCC breaks on AVX."""
    if sys.platform == "win32":
        return False
    compiler = shutil.which(shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC"))[0])
    if sys.platform == "darwin" and compiler and compiler.startswith("/usr/bin/"):  # perhaps only an offer to install
        return subprocess.run(["/usr/bin/xcode-select", "--print-path"], capture_output=True).returncode == 0
    return compiler is not None


def zig_flags() -> list[str]:
    if sys.platform == "win32":
        processor = WINDOWS_TARGETS[sysconfig.get_platform()]
        library = "python3" if STABLE_ABI else "python{}{}t".format(*sys.version_info)
        flags = [f"--target={processor}-windows-gnu", str(Path(sys.base_prefix, "libs", f"{library}.lib")), "-lws2_32"]
        return flags if processor == "x86" else [*flags, "-DMS_WIN64"]
    if sys.platform == "darwin":
        processor = "aarch64" if os.uname().machine == "arm64" else "x86_64"
        return [f"--target={processor}-macos.11.0", "-undefined", "dynamic_lookup"]
    return ["-mcpu=baseline"]


class ParallelBuild(build_ext):
    def build_extensions(self) -> None:
        if not any(Path(folder, "Python.h").exists() for folder in self.include_dirs):
            raise SystemExit("Python's headers are missing; install them (Debian: python3-dev, Fedora: python3-devel)")
        Path(self.build_temp).mkdir(parents=True, exist_ok=True)
        for declarations in Path("ext").glob("*/*.pxd"):  # a cimport looks for them under their module's name
            (folder := Path(self.build_temp, *PACKAGE.split("."), declarations.parent.name)).mkdir(0o777, True, True)
            shutil.copy(declarations, folder)
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            builds = [pool.submit(self.build_extension, extension) for extension in self.extensions]
            for done, build in enumerate(as_completed(builds), 1):
                if error := build.exception():
                    pool.shutdown(cancel_futures=True)
                    raise error
                print(f"rtharmony: compiled {done} of {len(builds)}", flush=True)

    def build_extension(self, extension: Extension) -> None:
        if COMPILED_IN:
            (target := Path(self.get_ext_fullpath(extension.name))).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(Path(COMPILED_IN, self.get_ext_filename(extension.name)), target)
            return
        extension.sources = [self.c_source(extension)]
        if has_compiler():
            super().build_extension(extension)
            return
        (target := Path(self.get_ext_fullpath(extension.name))).parent.mkdir(parents=True, exist_ok=True)
        built = Path(self.build_temp, f"{target.parent.name}.{target.name}")  # the linker leaves other files beside it
        options = [f"-I{folder}" for folder in INCLUDES + self.include_dirs] + [f"-D{n}={value}" for n, value in MACROS]
        compiler = [sys.executable, "-m", "ziglang", "cc", "-shared", "-fPIC", "-s", "-DNDEBUG", *FLAGS, *options]
        subprocess.run([*compiler, *extension.sources, *zig_flags(), "-o", built], check=True)
        shutil.copy(built, target)

    def c_source(self, extension: Extension) -> str:
        if extension.sources and extension.sources[0].endswith(".c"):
            return str(extension.sources[0])
        target = os.path.join(self.build_temp, f"{extension.name}.c")
        if extension.name == SHARED:
            task = [f"--generate-shared={target}"]
        else:
            task = [*map(str, extension.sources), f"--shared={SHARED}", "--module-name", extension.name, "-o", target]
        includes = [f"-I{folder}" for folder in [*INCLUDES, self.build_temp]]
        subprocess.run([sys.executable, "-m", "cython", *includes, "-X", f"{UNCHECKED},{LEAN}", *task], check=True)
        return target

    def copy_extensions_to_source(self) -> None:
        """In a checkout, Python could prefer a module that an earlier build left under another suffix or folder."""
        for stale in [path for suffix in ("so", "pyd") for path in Path("rtharmony", "_ext").rglob(f"*.{suffix}")]:
            stale.unlink()
        super().copy_extensions_to_source()


def extension(name: str, *sources: Path) -> Extension:
    return Extension(
        name,
        [source.as_posix() for source in sources],
        include_dirs=list(INCLUDES),
        define_macros=list(MACROS),
        extra_compile_args=FLAGS,
        py_limited_api=STABLE_ABI,
    )


SOURCES = sorted([*Path("ext").glob("*/*.c"), *Path("ext").glob("*/*.pyx")])

setup(
    cmdclass={"build_ext": ParallelBuild},
    ext_modules=[
        extension(SHARED),
        *(extension(f"{PACKAGE}.{source.parent.name}.{source.stem}", source) for source in SOURCES),
    ],
    setup_requires=[] if has_compiler() else ["ziglang~=0.15.2"],
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if STABLE_ABI else {},
)
