format: jb-book
root: book/index
parts:
  - caption: Using it
    chapters:
      - file: book/quickstart
      - file: book/your-data
  - caption: How it works
    chapters:
      - file: book/model
      - file: book/gibbs
      - file: book/mixing
      - file: book/playground
      - file: book/segments
  - caption: Real data
    chapters:
      - file: book/copy-number
      - file: book/solar
  - caption: How well it works
    chapters:
      - file: book/simulation
      - file: book/default-prior
      - file: book/drift
      - file: book/performance
  - caption: Why it works
    chapters:
      - file: book/theory-prior
      - file: book/theory-posterior
  - caption: Beyond the line
    chapters:
      - file: book/graphs
      - file: book/euroroad
  - caption: Reference
    chapters:
      - file: book/api
      - file: book/limits
      - file: book/departures
      - file: book/notation
      - file: book/glossary
      - file: book/teachers
      - file: book/references
