# Jupyter Book's settings. The extension gblib.book.site.extension has papermill run the notebooks,
# and adds the verdicts, the bibliography files, the redirects and the footer.
title: Grey-box models, rebuilt and checked
author: The gblib developers
copyright: "2026"

only_build_toc_files: true
exclude_patterns: [".*", gblib, tests, benchmarks, dist]

execute:
  execute_notebooks: "off" # papermill runs them, side by side and under the check

parse:
  myst_enable_extensions: [amsmath, attrs_inline, colon_fence, deflist, dollarmath]

latex:
  latex_engine: xelatex
  use_jupyterbook_latex: false
  latex_documents:
    targetname: book.tex

sphinx:
  config:
    # Listed in full to leave out sphinx_thebe, whose script fails on every page.
    extensions:
      - gblib.book.site.extension
      - myst_nb
      - jupyter_book
      - sphinx_external_toc
      - sphinx_comments # loads nothing, but Jupyter Book sets its options
      - sphinx_copybutton
      - sphinx_design
      - sphinx_book_theme
      - sphinxcontrib.bibtex
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx.ext.viewcode
      - sphinx-mathjax-offline
    nb_render_markdown_format: myst
    language: en
    use_multitoc_numbering: false
    numfig: false # captions carry the papers' own figure numbers
    smartquotes_action: q # "--seed" stays as typed
    myst_heading_anchors: 3
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    autodoc_member_order: bysource
    autodoc_typehints: none
    autodoc_preserve_defaults: true
    napoleon_custom_sections: [[Attributes, params_style]] # keeps the underscore of coef_
    napoleon_use_param: false # "a, b" stays one entry
    napoleon_attr_annotations: false # NumPy's types would fill the page
    add_module_names: false
    default_role: code
    html_copy_source: false
    html_context: {default_mode: auto} # unset, the theme logs an error
    html_theme_options:
      navbar_persistent: [] # with the default, the phone menu is dead and search appears twice
      use_download_button: false
      use_fullscreen_button: false
      search_bar_text: Search this book
    latex_use_xindy: false
    latex_domain_indices: false
    latex_toplevel_sectioning: chapter
    latex_table_style: [booktabs]
    latex_elements:
      papersize: a4paper
      extraclassoptions: openany,oneside
      figure_align: H
      fncychap: ""
      printindex: ""
      tableofcontents: \renewcommand{\contentsname}{Contents}\sphinxtableofcontents
      preamble: | # captions carry the papers' own figure numbers
        \usepackage[labelformat=empty]{caption}
        \newcommand{\DUroleaside}[1]{\newline{\footnotesize #1}}
        % Table cells are ragged, a name may break after an underscore, and a caption keeps its table.
        \newcolumntype{\X}[2]{>{\raggedright\arraybackslash}p{\dimexpr\linewidth*#1/#2-2\tabcolsep}}
        \AddToHook{env/tabular/begin}{\def\_{\textunderscore\allowbreak}}
        \AddToHook{env/longtable/begin}{\def\_{\textunderscore\allowbreak}}
        \newenvironment{sphinxclasstable-caption}{\par\Needspace{12\baselineskip}}{}
      sphinxsetup: verbatimforcewraps=true
      fvset: \fvset{fontsize=\footnotesize}
