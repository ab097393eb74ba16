version: "2"

linters:
  default: standard
  enable: [depguard, errorlint, exhaustive, lll, misspell, nolintlint, revive, unconvert]
  exclusions:
    presets: [std-error-handling]
  settings:
    # A switch over the kinds of job, or over a cluster's states, names them all. A default is for what a peer made up.
    exhaustive:
      ignore-types: ['^reflect\.', '^syscall\.', '^time\.', 'pion', 'yaml', 'room\.JobState$', 'tui\.tab$']
    lll: {line-length: 130, tab-width: 1}
    misspell:
      # The wire has this spelling.
      ignore-rules: [oder]
    # Who may import whom, as docs/architecture.md says.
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
        shared:
          files: ["**/internal/{room,files,sleap,settings,fault,safetext,textfile,portable,slashpath,awake,nearest}/**", "!$test"]
          deny:
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/client, desc: what both sides use imports neither}
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/worker, desc: what both sides use imports neither}
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/pycompat, desc: the Python verbs lie on top}
        laptop:
          files: ["**/internal/client/**", "**/internal/pycompat/adapter/**", "!$test"]
          deny:
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/worker, desc: the laptop reaches a worker only through the room}
        node:
          files: ["**/internal/worker/**", "!$test"]
          deny:
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/client, desc: a worker reaches the laptop only through the room}
        sides:
          files: ["**/internal/{client,worker}/**", "!$test"]
          deny:
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/pycompat, desc: the Python verbs lie on top}
        accounts:
          list-mode: lax
          files: ["**/internal/accounts/**", "!$test"]
          allow:
            - github.com/sleap-rtc/sleap-rtc/internal/accounts
            - github.com/sleap-rtc/sleap-rtc/internal/fault
            - github.com/sleap-rtc/sleap-rtc/internal/portable
            - github.com/sleap-rtc/sleap-rtc/signaling
          deny:
            - {pkg: github.com/sleap-rtc/sleap-rtc, desc: accounts know no room secret}
        ui:
          files: ["**/internal/**", "!**/internal/testing/**", "!$test"]
          deny:
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/ui, desc: only cmd uses a front end}
        product:
          files: ["$all", "!$test", "!**/internal/testing/**", "!**/bench/**"]
          deny:
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/testing, desc: only tests and benchmarks use it}

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
