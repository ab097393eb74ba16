version: "2"

linters:
  default: standard
  enable: [depguard, errorlint, misspell, nolintlint, revive, unconvert]
  exclusions:
    presets: [std-error-handling]
  settings:
    misspell:
      # The wire has this spelling.
      ignore-rules: [oder]
    # The import table of docs/architecture.md.
    depguard:
      rules:
        leaves:
          list-mode: lax
          files: ["**/secrets/*.go", "**/signaling/*.go", "!$test"]
          allow: [github.com/sleap-rtc/sleap-rtc/signaling/internal]
          deny:
            - {pkg: github.com/sleap-rtc/sleap-rtc, desc: secrets and signaling import nothing of ours}
        handshake:
          list-mode: strict
          files: ["**/handshake/*.go", "!$test"]
          allow: [$gostd, github.com/sleap-rtc/sleap-rtc/secrets]
        relay:
          list-mode: lax
          files: ["**/signaling/relay/**", "!$test"]
          allow: [github.com/sleap-rtc/sleap-rtc/signaling]
          deny:
            - {pkg: github.com/sleap-rtc/sleap-rtc, desc: the relay knows nothing of secrets or the handshake}
        peer:
          files: ["**/peer/**", "!$test"]
          deny:
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal, desc: peer builds on the public packages alone}
            - {pkg: github.com/sleap-rtc/sleap-rtc/signaling/relay, desc: peer is the relay's client}
        internal:
          files: ["**/internal/**", "**/cmd/**", "!**/signaling/**", "!**/peer/**", "!$test"]
          deny:
            - {pkg: github.com/pion, desc: only peer and the relay know pion}
        core:
          files: ["**/internal/{room,files,jobs,worker,client,transfer,sleap}/**", "!$test"]
          deny:
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/pycompat, desc: the core is free of the Python verbs}
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/dashboard, desc: imports go downwards}
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/tui, desc: imports go downwards}
        client:
          files: ["**/internal/client/*.go", "!$test"]
          deny:
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/transfer, desc: transfer builds on client}
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/sleap, desc: client is the session alone}
        product:
          files: ["$all", "!$test", "!**/internal/testing/**", "!**/bench/**"]
          deny:
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/testing, desc: only tests and benchmarks use it}

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
