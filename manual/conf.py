"""Sphinx's settings. `python -m manual` runs it."""

project = html_title = "gravbank"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "manual.extension"]
exclude_patterns = ["_build"]
# A psql command among SQL, or a format that Pygments lacks, is shown plain.
suppress_warnings = ["misc.highlighting_failure"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
# As on GitHub: `--set` keeps its hyphens, and "$5 or $6" is no equation.
smartquotes = False
myst_dmath_allow_space = False
highlight_language = "none"

default_role = "code"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
napoleon_attr_annotations = False
toc_object_entries = False

html_theme = "furo"
html_math_renderer = "mathml"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_copy_source = html_show_copyright = html_use_index = False
