"""The manual as a Sphinx site: `python -m sphinx -W docs build/manual`. It needs no network."""

import importlib
import inspect
import re
import shutil
import sys
from pathlib import Path

from docutils import nodes
from numpydoc.xref import DEFAULT_LINKS
from sphinx import addnodes
from sphinx.ext.autosummary import autosummary_table

DOCS = Path(__file__).resolve().parent
sys.path.insert(0, str(DOCS.parent))  # describe this checkout, whatever is installed

from rubis import __version__  # noqa: E402

project = "rubis"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
exclude_patterns = ["_templates"]

html_theme = "furo"
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["wrap.css"]
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]  # the one form of a display that GitHub leaves as it is
# A centred equation that is wider than the page would push its number out of sight.
mathjax4_config = {"chtml": {"displayAlign": "left", "displayOverflow": "scale"}}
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

PACKAGES = re.findall(r"^   ([\w.]+)$", (DOCS / "api.md").read_text(encoding="utf-8"), re.M)
FULL_NAMES = {  # "Mode": "rubis.modes.Mode"
    name: f"{package}.{name}"
    for package in reversed(PACKAGES)
    for name in importlib.import_module(package).__all__
}
# The type of a parameter links to our own classes. Those of other projects would need the network.
numpydoc_xref_param_type = True
numpydoc_xref_ignore = "all"
numpydoc_xref_aliases = {name: name for name in DEFAULT_LINKS} | {
    name: full_name for name, full_name in FULL_NAMES.items() if name[0].isupper()
}
# A name in single backquotes must lead somewhere, or the build fails.
nitpicky = True
nitpick_ignore_regex = [("py:obj", r"(Axes|matplotlib)\..*")]


def drop_builtin_docstrings(app, what, name, thing, options, lines):
    """A constant is described by its module, and not by the docstring of `float` or `tuple`."""
    if what == "data":
        lines.clear()


def drop_internal_constructors(app, what, name, thing, options, signature, returns):
    """A class that takes a private argument, as `Model2D` does, is not one that users build."""
    if what == "class" and re.search(r"[( ]_\w", signature or ""):
        return "", None
    return None


def link_short_name(app, env, node, text):
    """Resolve `Model2D` in any package, and `Mode.period` or `period` in the class's own text.

    An attribute that is only listed in its class's docstring leads to that class. A parameter of
    the function or the class that is being described stays as it is, there and in its summary.
    """
    if node.get("refdomain") != "py":
        return None
    name = node["reftarget"]
    if name in names_described_around(node) or enclosing(node, autosummary_table):
        return text
    head, _, member = name.partition(".")
    if head not in FULL_NAMES:
        head, member = node.get("py:class"), name
    if head not in FULL_NAMES or (member and not has_member(FULL_NAMES[head], member)):
        return None
    for target in (f"{FULL_NAMES[head]}.{member}", FULL_NAMES[head]):
        link = env.get_domain("py").resolve_xref(
            env, node["refdoc"], app.builder, "obj", target, node, text
        )
        if link:
            return link
    return None


def names_described_around(node):
    """The parameters and attributes that the docstring which holds `node` lists."""
    description = enclosing(node, addnodes.desc)
    terms = description.findall(nodes.term) if description else []
    return {name.strip(" *") for term in terms for name in term[0].astext().split(",")}


def enclosing(node, kind):
    while node is not None and not isinstance(node, kind):
        node = node.parent
    return node


def has_member(full_name, member):
    package, _, name = full_name.rpartition(".")
    owner = getattr(importlib.import_module(package), name)
    listed = rf"^(\w+, )*{re.escape(member)}(, \w+)* :"
    return hasattr(owner, member) or re.search(listed, inspect.getdoc(owner) or "", re.M)


def keep_equation_numbers(app, doctree):
    """Sphinx would put an equation of several lines in `split`, where MathJax refuses a tag."""
    for node in doctree.findall(nodes.math_block):
        node[:] = [nodes.Text(rf"\[{node.astext()}\]")]
        node["no-wrap"] = True


def drop_backquotes_of_formulae(app, doctree):
    """A formula is written $`...`$ where GitHub would otherwise take some of it for Markdown."""
    for node in doctree.findall(nodes.math):
        node[:] = [nodes.Text(node.astext().strip("`"))]


def setup(app):
    app.connect("doctree-read", drop_backquotes_of_formulae)
    app.connect("doctree-read", keep_equation_numbers)
    app.connect("autodoc-process-docstring", drop_builtin_docstrings)
    app.connect("autodoc-process-signature", drop_internal_constructors)
    app.connect("missing-reference", link_short_name)
