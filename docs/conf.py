"""The site: the Markdown pages, and a reference from the docstrings. It needs no network to build or to read."""

import inspect
import re
from pathlib import Path

import triangle_accessor as ta
from triangle_accessor.accessor import PlotAccessor

project, release = "triangle_accessor", ta.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "numpydoc", "sphinx-mathjax-offline"]
exclude_patterns = ["_build"]
myst_heading_anchors, myst_fence_as_directive, myst_enable_extensions = 3, ["math"], ["dollarmath"]
autodoc_typehints, numpydoc_show_class_members, add_module_names = "none", False, False
html_theme, html_title = "pydata_sphinx_theme", project
html_show_sourcelink = html_show_copyright = False
html_sidebars = {"index": [], "tutorial": []}

# How the docs write each owner of public names, the owner, and its path.
OWNERS = [
    ("", ta.TriangleAccessor, "triangle_accessor::TriangleAccessor."),
    ("plot.", PlotAccessor, "triangle_accessor.accessor::PlotAccessor."),
    ("ta.", ta, "triangle_accessor::"),
    ("ta.datasets.", ta.datasets, "triangle_accessor.datasets::"),
    ("model.", ta.ClaimsModel, "triangle_accessor::ClaimsModel."),
]
MEMBERS = {
    prefix + name: (
        path + name,
        "class" if inspect.isclass(member) else "method" if inspect.isclass(owner) else "function",
    )
    for prefix, owner, path in OWNERS
    for name in getattr(owner, "__all__", dir(owner))
    if not name.startswith("_") and callable(member := getattr(owner, name))
}


def write_reference(app):
    folder = Path(app.srcdir, "generated")
    folder.mkdir(exist_ok=True)
    for name, (path, kind) in MEMBERS.items():
        title = f"``{name}``"
        (folder / f"{name}.rst").write_text(
            f"{title}\n{'=' * len(title)}\n\n.. auto{kind}:: {path}\n", encoding="utf-8"
        )


def link_reference(app, page, source):
    """The list of names links to their pages, which exist only on the site."""
    if page == "api":

        def linked(cell):
            return re.sub(
                r"`([\w.]+)`",
                lambda name: f"[{name[0]}](generated/{name[1]}.rst)" if name[1] in MEMBERS else name[0],
                cell[0],
            )

        source[0] = re.sub(r"^\|[^|]*\|", linked, source[0], flags=re.M)
        source[0] += "\n```{toctree}\n:hidden:\n:glob:\n\ngenerated/*\n```\n"


def setup(app):
    app.connect("builder-inited", write_reference)
    app.connect("source-read", link_reference)
