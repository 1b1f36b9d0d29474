"""Build each ext/NAME.pyx as rtharmony._ext.NAME."""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext


class PortableBuild(build_ext):
    """Optimise without tying the build to this processor: kernels.h picks its instructions at run time."""

    def build_extensions(self) -> None:
        msvc = self.compiler.compiler_type == "msvc"
        flags = ["/O2"] if msvc else ["-O3", "-g0", "-ffp-contract=fast", "-fno-math-errno", "-fno-trapping-math"]
        for extension in self.extensions:
            extension.extra_compile_args = flags
        self.parallel = self.parallel or True
        super().build_extensions()


HEADERS = [path.as_posix() for path in sorted(Path("ext").glob("*.h"))]

setup(
    cmdclass={"build_ext": PortableBuild},
    ext_modules=cythonize(
        [
            Extension(f"rtharmony._ext.{path.stem}", [path.as_posix()], include_dirs=["ext"], depends=HEADERS)
            for path in sorted(Path("ext").glob("*.pyx"))
        ],
        build_dir="build",
        include_path=["ext"],
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "initializedcheck": False,
        },
    ),
)
