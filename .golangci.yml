version: "2"

linters:
  default: standard
  enable: [depguard, errorlint, lll, misspell, nolintlint, revive, unconvert]
  exclusions:
    presets: [std-error-handling]
  settings:
    lll: {line-length: 130, tab-width: 1}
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
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/ui/dashboard, desc: imports go downwards}
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/ui/tui, desc: imports go downwards}
        client:
          files: ["**/internal/client/*.go", "!$test"]
          deny:
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/client/transfer, desc: transfer builds on client}
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/sleap, desc: client is the session alone}
        base:
          list-mode: lax
          files: ["**/internal/{fault,garbage,safetext,textfile}/*.go", "**/internal/jobs/{proc,store}/*.go", "**/internal/accounts/api/*.go", "**/internal/sleap/slp/**", "!$test"]
          allow:
            - github.com/sleap-rtc/sleap-rtc/internal/sleap/slp/hdf5
          deny:
            - {pkg: github.com/sleap-rtc/sleap-rtc, desc: this package imports nothing of ours}
        settings:
          list-mode: lax
          files: ["**/internal/{certs,config,editor,invite,keyring}/*.go", "!$test"]
          allow:
            - github.com/sleap-rtc/sleap-rtc/internal/settings/config
            - github.com/sleap-rtc/sleap-rtc/internal/fault
            - github.com/sleap-rtc/sleap-rtc/internal/settings/invite
            - github.com/sleap-rtc/sleap-rtc/internal/textfile
            - github.com/sleap-rtc/sleap-rtc/secrets
            - github.com/sleap-rtc/sleap-rtc/signaling$
          deny:
            - {pkg: github.com/sleap-rtc/sleap-rtc, desc: settings lie below the room}
        room:
          list-mode: lax
          files: ["**/internal/room/*.go", "!$test"]
          allow:
            - github.com/sleap-rtc/sleap-rtc/internal/fault
            - github.com/sleap-rtc/sleap-rtc/internal/safetext
            - github.com/sleap-rtc/sleap-rtc/peer
          deny:
            - {pkg: github.com/sleap-rtc/sleap-rtc, desc: both ends build on room}
        services:
          files: ["**/internal/{files,jobs,uploads,sleap}/**", "!**/internal/sleap/stage/*.go", "!$test"]
          deny:
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/client, desc: what a worker does knows neither end of the room}
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/worker, desc: what a worker does knows neither end of the room}
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/client/transfer, desc: what a worker does knows neither end of the room}
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/client/stage, desc: what a worker does knows neither end of the room}
        worker:
          files: ["**/internal/worker/*.go", "!$test"]
          deny:
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/client, desc: the worker does not use the client}
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/client/transfer, desc: the worker does not use the client}
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/client/forward, desc: the worker does not use the client}
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/client/stage, desc: the worker does not use the client}
        clientside:
          files: ["**/internal/{client,transfer,forward,joblist}/*.go", "**/internal/sleap/stage/*.go", "**/internal/pycompat/adapter/*.go", "!$test"]
          deny:
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/worker, desc: the client reaches a worker only through the room}
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/worker/jobs, desc: the client reaches a worker only through the room}
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/worker/uploads, desc: the client reaches a worker only through the room}
        transfer:
          files: ["**/internal/transfer/*.go", "!$test"]
          deny:
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/sleap, desc: stage builds on transfer}
        wire:
          list-mode: lax
          files: ["**/internal/pycompat/wire/*.go", "!$test"]
          allow:
            - github.com/sleap-rtc/sleap-rtc/internal/room
            - github.com/sleap-rtc/sleap-rtc/internal/safetext
          deny:
            - {pkg: github.com/sleap-rtc/sleap-rtc, desc: server and adapter build on wire}
        accounts:
          list-mode: lax
          files: ["**/internal/accounts/**", "!$test"]
          allow:
            - github.com/sleap-rtc/sleap-rtc/internal/accounts
            - github.com/sleap-rtc/sleap-rtc/internal/fault
            - github.com/sleap-rtc/sleap-rtc/signaling
          deny:
            - {pkg: github.com/sleap-rtc/sleap-rtc, desc: accounts know no room secret}
        frontends:
          files: ["**/internal/**", "!**/internal/testing/**", "!$test"]
          deny:
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/ui/dashboard, desc: only cmd uses a front end}
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/ui/tui, desc: only cmd uses a front end}
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/ui/doctor, desc: only cmd uses a front end}
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/ui/demo, desc: only cmd uses a front end}
        product:
          files: ["$all", "!$test", "!**/internal/testing/**", "!**/bench/**"]
          deny:
            - {pkg: github.com/sleap-rtc/sleap-rtc/internal/testing, desc: only tests and benchmarks use it}

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
