# PyInstaller's recipe. Build with: python run.py bundle
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_all, collect_submodules

root = Path(SPECPATH).parent
icon = {"win32": "gspo.ico", "darwin": "gspo.icns"}.get(sys.platform)
icon = icon and str(root / "build" / icon)
graphviz_data, graphviz_binaries, graphviz_modules = collect_all("pygraphviz", include_py_files=False)

analysis = Analysis(
    [str(root / "gspo_app" / "__main__.py")],
    pathex=[str(root)],
    binaries=graphviz_binaries,
    datas=[(str(root / "resources"), "gspo_app/resources"),
           (str(root / "build" / "kernels"), "gspo_app/kernels"), *graphviz_data],
    hiddenimports=[*collect_submodules("gspo_app"), *collect_submodules("pyreadstat"), *graphviz_modules],
    excludes=["causallearn", "whydra", "distributed", "dask", "matplotlib", "pytest", "tkinter", "mypy",
              "openpyxl", "odf", "jinja2", "yaml", "PIL", "fsspec", "sklearn", "readline", "setuptools"],
    # The kernel cache is named after the sources, so they must be there to read.
    module_collection_mode={"gspo_app": "py"},
)
# pygraphviz's start-up hook imports it before Qt. The system's X libraries then bind to its copy
# of libxcb, and Qt crashes. The hook only finds Graphviz's programs, which we do not use.
scripts = [script for script in analysis.scripts if "pygraphviz" not in script[0]]
archive = PYZ(analysis.pure)
programs = [EXE(archive, scripts, exclude_binaries=True, name="gspo", icon=icon)]
if sys.platform != "linux":
    programs.append(EXE(archive, scripts, exclude_binaries=True, name="gspo-gui", icon=icon, console=False))
folder = COLLECT(*programs, analysis.binaries, analysis.datas, name="gspo")
if sys.platform == "darwin":
    BUNDLE(folder, name="GSPo.app", icon=icon, bundle_identifier="gspo.app",
           info_plist={"CFBundleExecutable": "gspo-gui", "NSHighResolutionCapable": True})
