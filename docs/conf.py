"""Sphinx settings. Building the manual also runs the demos."""

import logging

import pennylane_tmera

# Under Sphinx, Qiskit would report every pass of its transpiler, and a solve every descent.
for name in ("qiskit", "pennylane_tmera"):
    logging.getLogger(name).setLevel(logging.WARNING)

project = "pennylane-tmera"
release = pennylane_tmera.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build"]
html_theme = "furo"
html_title = project
html_static_path = ["_static"]
html_css_files = ["manual.css"]
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath"]
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True
sphinx_gallery_conf = {
    "examples_dirs": "../tutorials",
    "gallery_dirs": "tutorials",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "remove_config_comments": True,
}


def escape_kets(app, what, name, obj, options, lines):
    """Keep the bar of a ket from starting a substitution, outside the examples."""
    for k, line in enumerate(lines):
        if line.strip().startswith(">>>"):
            break
        lines[k] = line.replace("|", r"\|")


def keep_summary(app, what, name, obj, options, lines):
    """Leave out the part of a package's docstring that lists its files."""
    if what == "module" and "" in lines:
        del lines[lines.index("") + 1 :]


def setup(app):
    app.connect("autodoc-process-docstring", keep_summary)
    app.connect("autodoc-process-docstring", escape_kets)
