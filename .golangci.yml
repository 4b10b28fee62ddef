version: "2"
linters:
  default: standard
  enable: [errorlint, misspell, nolintlint, unconvert]
  settings:
    misspell:
      locale: UK
      mode: restricted
    staticcheck:
      # ST1005: an error may end in a question, such as `did you mean "sym8"?`.
      checks: [all, -ST1005, -QF1001]
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt]
