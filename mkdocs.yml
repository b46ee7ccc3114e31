# Build it with scripts/manual. scripts/manual_pages.py adds the home page and the reference.
site_name: jaxstab
site_description: Exact multi-invariants of stabilizer states, in large batches, on JAX
strict: true
# So that the pages also open as plain files.
use_directory_urls: false

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  # The site fetches nothing from elsewhere.
  font: false
  # Without a column for the contents, lines of code fit the page.
  features: [content.code.copy, navigation.sections, search.highlight, toc.integrate]

hooks: [scripts/manual_pages.py]

plugins:
  - search:
      separator: '[\s\-_.]+'
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: null
            extensions: ["scripts/manual_pages.py:PlainDocstrings"]
            filters: ["!^_", "!^tree_"]
            inherited_members: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - tables
  - toc: {permalink: true}
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences

nav:
  - Home: index.md
  - Start: [installing.md, tutorial.md, pitfalls.md]
  - Guides:
      - states.md
      - measures.md
      - extraction.md
      - models.md
      - sparse.md
      - circuits.md
      - qudits.md
      - ensembles.md
      - scaling.md
      - saved-runs.md
      - batching.md
      - gpu.md
      - recipes.md
  - Explanations:
      - paper.md
      - corrections.md
      - coxeter.md
      - four-parties.md
      - four-party-proof.md
      - exact-statistics.md
      - reductions.md
      - algorithms.md
      - transitions.md
  - Reference:
      - glossary.md
      - conventions.md
      - api.md
      - reference.md
      - command.md
      - formats.md
      - circuit-reference.md
      - ensemble-reference.md
      - jax-reference.md
      - platforms.md
      - limits.md
      - performance.md
  - Development: [contributing.md, architecture.md, kernels.md]
