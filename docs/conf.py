"""The manual as a Sphinx site: `python -m sphinx -W docs build/manual`. It needs no network."""

import re
import shutil
import sys
from pathlib import Path

from docutils import nodes

DOCS = Path(__file__).resolve().parent
sys.path.insert(0, str(DOCS.parent))  # describe this checkout, whatever is installed

from rubis import __version__  # noqa: E402

project = "rubis"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
exclude_patterns = ["_templates"]

html_theme = "furo"
html_show_copyright = False
myst_enable_extensions = ["dollarmath"]  # $ and $$, which forges also typeset
myst_heading_anchors = 3  # so that page.md#section leads to the same place as in plain Markdown
smartquotes = False  # it would turn the two hyphens of an option into a dash

# The reference: api.md names the packages, and the templates give a page to each name in `__all__`.
templates_path = ["_templates"]
autosummary_ignore_module_all = False
autodoc_typehints = "none"  # the docstrings give the types, with their units
autodoc_preserve_defaults = True  # SOLAR_MASS, and not its digits
autodoc_member_order = "bysource"
default_role = "py:obj"
toc_object_entries_show_parents = "hide"
numpydoc_show_class_members = False
numpydoc_class_members_toctree = False
shutil.rmtree(DOCS / "api", ignore_errors=True)  # the pages of names that have since gone


def drop_builtin_docstrings(app, what, name, thing, options, lines):
    """A constant is described by its module, and not by the docstring of `float` or `tuple`."""
    if what == "data":
        lines.clear()


def drop_internal_constructors(app, what, name, thing, options, signature, returns):
    """A class that takes a private argument, as `Model2D` does, is not one that users build."""
    if what == "class" and re.search(r"[( ]_\w", signature or ""):
        return "", None
    return None


def look_in_rubis(app, env, node, text):
    """Link `Model2D`, in the docstrings of the other packages, to `rubis.Model2D`."""
    if node.get("refdomain") != "py":
        return None
    target = f"rubis.{node['reftarget']}"
    return env.get_domain("py").resolve_xref(
        env, node["refdoc"], app.builder, "obj", target, node, text
    )


def keep_equation_numbers(app, doctree):
    """Sphinx would put an equation of several lines in `split`, where MathJax refuses a tag."""
    for node in doctree.findall(nodes.math_block):
        node[:] = [nodes.Text(rf"\[{node.astext()}\]")]
        node["nowrap"] = node["no-wrap"] = True  # its names before and since Sphinx 8.2


def setup(app):
    app.connect("doctree-read", keep_equation_numbers)
    app.connect("autodoc-process-docstring", drop_builtin_docstrings)
    app.connect("autodoc-process-signature", drop_internal_constructors)
    app.connect("missing-reference", look_in_rubis)
