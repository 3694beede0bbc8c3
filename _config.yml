title: rmtarget
author: The rmtarget developers
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [".*", _build]
bibtex_bibfiles: [nbs/references.bib]

execute:
  execute_notebooks: force
  timeout: 900

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

sphinx:
  extra_extensions: [sphinx.ext.autodoc, sphinx.ext.napoleon, sphinx-mathjax-offline]
  local_extensions:
    directives: nbs/_ext
  config:
    autodoc_member_order: bysource
    autodoc_typehints: none
    bibtex_reference_style: author_year
    html_static_path: [nbs/_static]
    html_css_files: [book.css]
    html_theme_options:
      navbar_persistent: []
      use_download_button: false
    math_numfig: false
    myst_heading_anchors: 3
    napoleon_use_ivar: true
    nb_execution_raise_on_error: true
    nb_execution_show_tb: true
    nb_merge_streams: true
