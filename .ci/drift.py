"""Fail unless rmtarget/ is exactly what nbdev_export writes.

The export goes to an empty folder, because exporting in place keeps the modules of deleted notebooks.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path


def modules(root: Path) -> dict[Path, bytes]:
    return {path.relative_to(root): path.read_bytes() for path in (root / "rmtarget").rglob("*.py")}


def stale_modules(root: Path) -> list[Path]:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        shutil.copytree(root / "nbs", scratch / "nbs")
        shutil.copy(root / "settings.ini", scratch)
        subprocess.run([Path(sys.executable).with_name("nbdev_export")], cwd=scratch, check=True)
        fresh, kept = modules(scratch), modules(root)
    return sorted(path for path in fresh | kept if fresh.get(path) != kept.get(path))


if __name__ == "__main__":
    if stale := stale_modules(Path.cwd()):
        names = "".join(f"\n  {path}" for path in stale)
        sys.exit(f"These differ from the notebooks. Run `make export`, or delete them:{names}")
    print("rmtarget/ matches the notebooks")
