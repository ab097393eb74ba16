# Paths are relative to one platform's folder, as packaging/dist lays it out.
name: sleap-rtc
arch: ${ARCH}
version: ${VERSION}
section: science
maintainer: The sleap-rtc authors
homepage: https://github.com/sleap-rtc/sleap-rtc
license: MIT
description: Run SLEAP jobs and move files between a laptop and a GPU node behind a firewall
contents:
  - {src: sleap-rtc, dst: /usr/bin/sleap-rtc}
  - {src: sleap-rtc.1.gz, dst: /usr/share/man/man1/sleap-rtc.1.gz}
  - {src: completion/sleap-rtc.bash, dst: /usr/share/bash-completion/completions/sleap-rtc}
  - {src: completion/sleap-rtc.zsh, dst: /usr/share/zsh/vendor-completions/_sleap-rtc}
  - {src: completion/sleap-rtc.fish, dst: /usr/share/fish/vendor_completions.d/sleap-rtc.fish}
  - {src: systemd/sleap-rtc-relay.service, dst: /lib/systemd/system/sleap-rtc-relay.service}
  - {src: systemd/sleap-rtc-worker@.service, dst: /usr/lib/systemd/user/sleap-rtc-worker@.service}
  - {src: docs, dst: /usr/share/doc/sleap-rtc/docs, type: tree}
  - {src: README.md, dst: /usr/share/doc/sleap-rtc/README.md}
  - {src: LICENSE, dst: /usr/share/doc/sleap-rtc/copyright}
