site_name: brmacro
site_dir: build/manual
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
hooks: [scripts/api_reference.py, scripts/mathml.py]
markdown_extensions:
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
extra_css: [manual.css]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Start:
      - brmacro: index.md
      - tutorial.md
      - recipes.md
      - fuel-prices.md
      - other-tools.md
      - inicio.md
  - How to:
      - Read data files: data-files.md
      - Download series: data-services.md
      - Transform series: transformations.md
      - Test for a structural break: breaks.md
      - Identify shocks: identification.md
      - Check by local projections: local-projections.md
      - Use units and ratios: units.md
      - Run scenarios: scenarios.md
      - Meet Focus and the Banco Central: yardsticks.md
      - Estimate a DSGE: dsge.md
      - Test a DSGE for a break: dsge-breaks.md
      - Set a DSGE against a VAR: dsge-var.md
      - Sample a DSGE in PyMC: dsge-pymc.md
      - Simulate stocks and flows: sfc.md
      - Use a cluster, and resume: long-runs.md
  - Methods:
      - method.md
      - noise.md
      - structural.md
      - minnesota.md
      - drifting.md
      - dlm.md
  - Reference:
      - study-file.md
      - outputs.md
      - python.md
      - mod-files.md
      - bibliography.md
  - API:
      - api/data.md
      - api/data.transforms.md
      - api/bvar.md
      - api/estimation.md
      - api/dsge.md
      - api/sfc.md
      - api/sfc.growth.md
      - api/report.md
  - Evidence:
      - replication.md
      - real-plan.md
      - dsge-models.md
      - benchmarks.md
      - limits.md
  - Developers:
      - architecture.md
