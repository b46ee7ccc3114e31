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
  features: [content.code.copy, navigation.sections, search.highlight]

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
  - Start: [installing.md, tutorial.md, recipes.md, conventions.md]
  - States: [formats.md, models.md, sparse.md, circuits.md, qudits.md]
  - Statistics: [ensembles.md, exact-statistics.md, saved-runs.md]
  - Speed: [batching.md, gpu.md, performance.md]
  - Methods: [paper.md, corrections.md, four-parties.md, extraction.md, reductions.md]
  - Look up: [api.md, reference.md, command.md, limits.md]
  - Develop: [contributing.md, architecture.md]
