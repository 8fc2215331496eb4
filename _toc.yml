format: jb-book
root: book/index
parts:
  - caption: Using it
    chapters:
      - file: book/quickstart
      - file: book/your-data
  - caption: The paper
    chapters:
      - file: book/model
      - file: book/gibbs
      - file: book/playground
      - file: book/theory-prior
      - file: book/theory-posterior
      - file: book/simulation
      - file: book/copy-number
      - file: book/solar
      - file: book/graphs
      - file: book/euroroad
  - caption: What we add
    chapters:
      - file: book/mixing
      - file: book/segments
      - file: book/default-prior
      - file: book/filter
      - file: book/drift
      - file: book/evidence
      - file: book/counts
      - file: book/seasons
      - file: book/shared
      - file: book/spanning-trees
      - file: book/performance
  - caption: Reference
    chapters:
      - file: book/api
      - file: book/limits
      - file: book/departures
      - file: book/related
      - file: book/notation
      - file: book/glossary
      - file: book/teachers
      - file: book/references
