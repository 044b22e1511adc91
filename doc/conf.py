"""Sphinx settings. The manual builds offline."""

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
autodoc_default_options = {
    "members": True,
    "inherited-members": "BaseEstimator,_MetadataRequester,_BaseComposition,BaseException",
}
numpydoc_show_class_members = False

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "auto_examples",
    "ignore_pattern": r"demo\.py",
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "write_computation_times": False,
}


def skip_routing(app, what, name, obj, skip, options):
    """Leave out the methods that scikit-learn generates; their docstrings link to its manual."""
    return skip or name.endswith(("_request", "_metadata_routing")) or None


def setup(app):
    app.connect("autodoc-skip-member", skip_routing)
