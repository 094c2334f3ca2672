"""Print the lowest declared version of everything that the package, its extras and its tests need."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = [needs for name, needs in project["optional-dependencies"].items() if name not in ("dev", "docs", "benchmark")]
for requirement in sorted({need for needs in [project["dependencies"], *extras] for need in needs}):
    if not requirement.startswith(("triangle_accessor", "chainladder")):
        print(requirement.replace(">=", "=="))
