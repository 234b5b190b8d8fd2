- id: ftmdsl-fmt
  name: ftmdsl fmt
  description: Lay out rule files in the one style.
  entry: ftmdsl fmt
  language: python
  files: \.ftr$

- id: ftmdsl-build-check
  name: ftmdsl build --check
  description: Fail if the generated files are older than the rules.
  entry: ftmdsl build --check
  args: [rules]
  language: python
  # A library or a generated file can make any machine's output stale, as can a deleted one.
  pass_filenames: false
  always_run: true
