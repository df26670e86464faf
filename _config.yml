title: Forecasting an Epidemic
author: the epilib authors
copyright: "2026"
only_build_toc_files: true
exclude_patterns: [_build, .venv, .*, "**/.ipynb_checkpoints", runs]

# `epilib book` executes the chapters with papermill, and then hands them to Jupyter Book.
execute:
  execute_notebooks: "off"

parse:
  myst_enable_extensions: [dollarmath]

sphinx:
  config:
    # The types in docstrings, such as DataFrame, have no page here to link to.
    nitpick_ignore_regex: [["py:class", ".*"]]
    # Jupyter Book's own list, less the live kernels, which need a network.
    extensions:
      - sphinx_copybutton
      - myst_nb
      - jupyter_book
      - sphinx_comments
      - sphinx_external_toc
      - sphinx_book_theme
      - sphinx-mathjax-offline
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinxcontrib.bibtex
      - epilib.book.pages
    bibtex_bibfiles: [chapters/references.bib]
    bibtex_default_style: plain
    default_role: code
    autodoc_typehints: none
    autodoc_member_order: bysource
    napoleon_google_docstring: false
    napoleon_attr_annotations: false
    napoleon_use_ivar: true
    autodoc_mock_imports: [nbgrader]
    html_context:
      default_mode: auto
    nb_render_markdown_format: myst
    nb_output_stderr: warn
    nb_merge_streams: true
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    myst_heading_anchors: 3
    html_theme_options:
      home_page_in_toc: true
      use_download_button: true
      show_toc_level: 2
      navbar_persistent: []
