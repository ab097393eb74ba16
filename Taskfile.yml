# Every chore. Without Task installed, `.ci/tool task NAME` runs one.
version: "3"

tasks:
  default:
    cmd: "{{.TASK_EXE}} --list"
    silent: true

  build:
    desc: Build ./sleap-rtc
    env: {CGO_ENABLED: "0"}
    cmd: go build ./cmd/sleap-rtc

  test:
    desc: Run the quick tests, which need only Go
    cmd: go test ./...

  test-all:
    desc: Run the slow suites too; those that lack a server or root skip
    env: {SLEAP_RTC_TEST_SLOW: "1"}
    cmd: go test -timeout 20m ./... {{.CLI_ARGS}}

  race:
    desc: Run the quick tests of every package under the race detector
    env: {CGO_ENABLED: "1"}
    cmd: go test -race -short ./...

  windows:
    desc: Run the tests of the Windows build under Wine, and the walk from a Windows client (Debian, as root)
    cmds:
      - defer: .ci/wine --stop
      - .ci/windows {{.CLI_ARGS}}

  lint:
    desc: Check formatting, linters and types
    cmd: .ci/checks

  lint-workflow:
    desc: Check the GitHub workflow
    cmd: .ci/tool actionlint

  ci:
    desc: Install the servers and run all that CI runs (Debian, as root)
    cmd: .ci/run

  docs:
    desc: Write docs/reference/cli.md from the commands
    cmd: go run ./cmd/sleap-rtc manual --markdown > docs/reference/cli.md

  dist:
    desc: Build archives, wheels, packages and checksums in dist/
    cmd: packaging/dist {{.CLI_ARGS}}

  bench:
    desc: Measure transfers, start-up and memory beside scp, rsync, ssh and aiortc (Linux, as root)
    cmd: go run ./bench {{.CLI_ARGS}}

  soak:
    desc: Run CLIENTS through FAULTS, which SEED picks (Linux, as root)
    env: {SLEAP_RTC_TEST_STRICT: "1"}
    cmd: >-
      go test ./internal/testing/e2e -run '^TestSoak$' -v -count 1 -timeout 30m
      -soak.clients {{.CLIENTS | default 20}} -soak.faults {{.FAULTS | default 400}} -soak.seed {{.SEED | default 1}}

  soak-slurm:
    desc: Run jobs and batches on real Slurm through FAULTS, which SEED picks (Linux, as root)
    env: {SLEAP_RTC_TEST_STRICT: "1"}
    cmd: >-
      go test ./internal/testing/e2e -run '^TestSoakOnSlurm$' -v -count 1 -timeout 1h
      -soak.slurm-faults {{.FAULTS | default 200}} -soak.seed {{.SEED | default 1}}

  peers:
    desc: Test against the real SLEAP, sleap-nn, Python tool, uv, TensorBoard and JupyterLab, installed into the user's cache (Linux, as root)
    env: {SLEAP_RTC_TEST_PEERS: "1", SLEAP_RTC_TEST_STRICT: "1"}
    cmds:
      - go test ./internal/ui/dashboard ./internal/worker/review -p 1 -v -count 1 -run RealSleapIO {{.CLI_ARGS}}
      - go test ./packaging -v -count 1 -run TestInstall {{.CLI_ARGS}}
      - go test ./internal/testing/peers ./internal/worker/nn -p 1 -v -count 1 -timeout 2h {{.CLI_ARGS}}

  fuzz:
    desc: Run every fuzz target for FUZZTIME
    # Shrinking each new input, for a minute by default, would take all the time of a target that reads files.
    vars: {FUZZTIME: '{{.FUZZTIME | default "2m"}}'}
    cmd: |
      set -e
      for package in $(go list ./...); do
        for target in $(go test -list '^Fuzz' "$package" | grep '^Fuzz' || true); do
          go test -run '^$' -fuzz "^$target\$" -fuzztime {{.FUZZTIME}} -fuzzminimizetime 20x "$package"
        done
      done
