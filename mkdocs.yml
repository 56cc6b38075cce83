# The manual as a site, which `scripts/manual` builds. Its navigation is read from docs/index.md.
site_name: rtbci

theme:
  name: material
  font: false  # the theme's own would come from the internet
  icon: {logo: material/brain}
  palette: {primary: teal, accent: teal}
  features: [navigation.tabs, navigation.sections, search.highlight, content.code.copy]
extra_css: [manual.css]

hooks:
  - scripts/manual_site/pages.py
  - scripts/manual_site/reference.py

plugins:
  - search:
      separator: '[\s,:!=\[\]()"`/]+|\.(?!\d)'
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}  # for Structs
            filters: ["!^_"]
            show_bases: false
            show_root_heading: true
            show_source: false
            show_if_no_docstring: true
            show_attribute_values: false

markdown_extensions:
  - attr_list
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # The anchors that a repository's viewer makes, so that one link serves in both.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

not_in_nav: /repository/
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
