site_name: spcboot
site_description: Control charts for autocorrelated readings that false-alarm as rarely as you asked
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 2
validation:
  anchors: warn
markdown_extensions:
  - tables
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            extensions: [scripts/fence_examples.py]
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            filters: ["!^_"]
            show_bases: false
            show_source: false
            docstring_section_style: list
            docstring_options:
              warn_unknown_params: false
              warn_missing_types: false
