"""Sphinx settings. The manual builds offline."""

import logging

import sklearn_aci

project = "sklearn-aci"
copyright = "the sklearn-aci developers"
release = sklearn_aci.__version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]

html_theme = "furo"
html_title = project
html_static_path = ["_static"]
html_css_files = ["tables.css"]

autodoc_typehints = "none"
autodoc_default_options = {"members": True, "inherited-members": "BaseException,BaseStrategy"}
numpydoc_show_class_members = False

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "auto_examples",
    "ignore_pattern": r"demo\.py",
    "within_subsection_order": "FileNameSortKey",
    "ignore_repr_types": r"matplotlib\.|sklearn_aci\.plot",
    "download_all_examples": False,
    "write_computation_times": False,
}


def skip_theirs(app, what, name, obj, skip, options):
    """Leave out what is inherited from scikit-learn, whose docstrings link to its own manual."""
    module = getattr(getattr(obj, "fget", obj), "__module__", None) or ""
    return skip or module.startswith("sklearn.") or None


def setup(app):
    logging.getLogger("distributed").propagate = False  # the theme logs everything at INFO
    app.connect("autodoc-skip-member", skip_theirs)
