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

launch_buttons:
  notebook_interface: jupyterlab
  binderhub_url: ""
  colab_url: ""

sphinx:
  extra_extensions: [sphinx-mathjax-offline]
  config:
    nb_render_markdown_format: myst
    nb_output_stderr: warn
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    myst_heading_anchors: 3
    html_theme_options:
      home_page_in_toc: true
      use_download_button: true
      show_toc_level: 2
