"""The .deb, unpacked into a folder of its own, and `cmake --install`."""

import os
import re
import shutil
import sys

import pytest

from conftest import BUILD, ROOT, read_result
from consumer import OPTIMUM, build, from_guide, run, write_project

pytestmark = pytest.mark.skipif(
    "TRIMTAB_SANITIZE:BOOL=ON" in (BUILD / "CMakeCache.txt").read_text(),
    reason="a sanitized library cannot join a plain program")

TANK = "optimal: yield = 0.428571 at flow = 1.33333\n"  # 3/7 at 4/3
# What each example's first lines say to do before `trimtab run`.
PREPARATIONS = {"fortran_library": ["make"],
                "fortran_program": ["gfortran", "-o", "case/beam", "beam.f90"]}


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    folder = tmp_path_factory.mktemp("package")
    run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", folder, cwd=folder)
    [file] = folder.glob("trimtab_*.deb")
    return file


@pytest.fixture(scope="module")
def prefix(package):
    run("dpkg-deb", "--extract", package, package.parent / "root")
    return package.parent / "root" / "usr"


@pytest.fixture(scope="module")
def installed(prefix):
    """The environment of somebody who has installed the package."""
    [description] = prefix.rglob("trimtab.pc")
    return {"PATH": f"{prefix}/bin:{os.environ['PATH']}", "PKG_CONFIG_PATH": description.parent}


def test_the_package_depends_on_what_it_needs(package):
    depends = run("dpkg-deb", "--field", package, "Depends").strip()
    for name in ("libpetsc-real3", "libslepc-real3", "libre2", "mpi-default-dev"):
        assert name in depends
    assert "Inst trimtab (" in run("apt-get", "--simulate", "--reinstall", "install", package)


def test_nothing_installed_leans_on_the_checkout(prefix):
    assert f"=> {prefix}/" in run("ldd", prefix / "bin" / "trimtab")
    texts = [path.read_text() for pattern in ("*.cmake", "*.pc") for path in prefix.rglob(pattern)]
    texts += [run("readelf", "--dynamic", path)
              for path in (prefix / "bin" / "trimtab", *prefix.rglob("libtrimtab.so"))]
    assert len(texts) > 4
    assert not any(f"{folder}/" in text for text in texts for folder in (ROOT, BUILD))


@pytest.mark.skipif(not list(BUILD.glob("python/trimtab/_native*.so")),
                    reason="the Python package was not built")
def test_the_package_holds_the_python_package(prefix, tmp_path):
    shutil.copy(ROOT / "tests" / "python" / "rods.py", tmp_path)
    status, *libraries = run(sys.executable, "-c", """if True:
        import rods, trimtab
        print(trimtab.optimize(rods.Newton(), **rods.PROBLEM).status)
        print(*(line for line in open("/proc/self/maps") if "trimtab" in line), sep="", end="")
        """, cwd=tmp_path, PYTHONPATH=prefix / "lib/python3/dist-packages").splitlines()
    assert status == "optimal" and libraries and all(f"{prefix}/" in line for line in libraries)


def test_find_package(prefix, tmp_path):
    built = build(write_project(tmp_path / "project", "find_package"),
                  f"-DCMAKE_PREFIX_PATH={prefix}")
    assert f"=> {prefix}/" in run("ldd", built / "reactor")
    assert float(run(built / "reactor")) == OPTIMUM


def test_pkg_config_builds_the_installed_cpp_example(prefix, installed, tmp_path):
    shutil.copy(prefix / "share/trimtab/examples/cpp/main.cpp", tmp_path / "reactor.cpp")
    run("sh", "-ec", from_guide("pkg-config"), cwd=tmp_path, **installed)
    assert run(tmp_path / "reactor") == TANK


def test_a_new_cpp_project_finds_the_build_folder(installed, tmp_path):
    run("trimtab", "init", "cpp", tmp_path / "new", **installed)
    assert run(build(tmp_path / "new", f"-DCMAKE_PREFIX_PATH={BUILD}") / "optimize") == TANK


# The aerofoil needs SU2, which is optional, and takes minutes.
@pytest.mark.parametrize(
    "name", sorted({path.parent.name for path in ROOT.glob("examples/*/problem.toml")} - {"su2"}))
def test_the_installed_command_runs_the_installed_example(prefix, installed, tmp_path, name):
    folder = shutil.copytree(prefix / "share/trimtab/examples" / name, tmp_path / name)
    if name in PREPARATIONS:
        run(*PREPARATIONS[name], cwd=folder, **installed)
    run("trimtab", "run", "problem.toml", cwd=folder, **installed)
    assert read_result(folder / "problem.out")["status"] in ("optimal", "noise_limited")


def test_cmake_install_gives_a_tree_that_can_be_moved(tmp_path):
    run("cmake", "--install", BUILD, "--prefix", tmp_path / "first")
    moved = (tmp_path / "first").rename(tmp_path / "moved here")
    run("mpirun", "-np", "2", moved / "bin/trimtab", "run",
        moved / "share/trimtab/models/tubular_reactor/three_zones.toml", cwd=tmp_path)
    assert read_result(tmp_path / "three_zones.out")["objective"] == OPTIMUM
    assert "usage" in run(moved / "bin/trimtab-openfoam", "--help").lower()


def test_version_names_the_libraries_in_use(installed):
    text = run("trimtab", "--version", **installed)
    for name in ("trimtab", "PETSc", "SLEPc"):
        assert f"{name} {run('pkg-config', '--modversion', name, **installed).strip()}" in text
    assert re.search(r"MPI.*\d+\.\d+", text)
