site_name: xgscm
theme:
  name: readthedocs
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            show_source: false
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            heading_level: 3
            members_order: source
            filters: ["!^_"]
            docstring_options:
              warnings: false
nav:
  - Start: index.md
  - Tutorials:
      - tutorials/index.md
      - tutorials/sea-ice.md
      - tutorials/ensemble.md
      - tutorials/drawings.md
      - tutorials/paper.md
      - tutorials/cluster.md
  - Manual:
      - model.md
      - any-shape.md
      - forecasts.md
      - options.md
      - files.md
      - inputs.md
      - command-line.md
      - pictures.md
      - results.md
      - gaps.md
      - many-fits.md
      - when-not.md
  - Reference:
      - api.md
      - format.md
      - limits.md
      - paper-map.md
  - Evidence:
      - calibration.md
      - paper.md
      - speed.md
  - contributing.md
