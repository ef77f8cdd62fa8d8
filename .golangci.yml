version: "2"

run:
  build-tags: [deployments]

linters:
  default: standard # errcheck, govet, ineffassign, staticcheck, unused
  enable:
    - bodyclose
    - depguard
    - errorlint
    - misspell
    - nilerr
    - nolintlint
    - revive
    - sqlclosecheck
    - unconvert
    - unparam
    - usestdlibvars

  settings:
    errcheck:
      # Nothing useful can be done when a write to a terminal or a departed client fails.
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    misspell:
      ignore-rules: [signins] # a route
    nolintlint:
      require-explanation: true
      require-specific: true

    # Each subsystem may import only those beneath it (docs/architecture.md). Tests may import anything.
    depguard:
      rules:
        models:
          list-mode: lax
          files: ["${base-path}/models/**", "!$test"]
          deny: &ours [{pkg: github.com/gpmbridge/gpmbridge, desc: &order "see the order of the subsystems in docs/architecture.md"}]
          allow:
            - github.com/gpmbridge/gpmbridge/models/internal
        platform:
          list-mode: lax
          files: ["**/internal/platform/**", "${base-path}/gpm/*.go", "${base-path}/backend/*.go", "${base-path}/sso/*.go", "!$test"]
          deny: *ours
          allow:
            - github.com/gpmbridge/gpmbridge/models
            - github.com/gpmbridge/gpmbridge/gpm
            - github.com/gpmbridge/gpmbridge/internal/platform
        emulator:
          list-mode: lax
          files: ["${base-path}/emulator/*.go", "!$test"]
          deny: *ours
        auth:
          list-mode: lax
          files: ["**/internal/auth/**", "${base-path}/config/*.go", "!$test"]
          deny: *ours
          allow:
            - github.com/gpmbridge/gpmbridge/models
            - github.com/gpmbridge/gpmbridge/gpm
            - github.com/gpmbridge/gpmbridge/config
            - github.com/gpmbridge/gpmbridge/internal/platform
            - github.com/gpmbridge/gpmbridge/internal/auth
        db:
          list-mode: lax
          files: ["**/internal/db/**", "${base-path}/store/*.go", "!$test"]
          deny: *ours
          allow:
            - github.com/gpmbridge/gpmbridge/models
            - github.com/gpmbridge/gpmbridge/internal/platform
            - github.com/gpmbridge/gpmbridge/internal/db
        workflows:
          list-mode: lax
          files: ["${base-path}/workflows/*.go", "!$test"]
          deny: *ours
          allow:
            - github.com/gpmbridge/gpmbridge/models
            - github.com/gpmbridge/gpmbridge/activities
            - github.com/gpmbridge/gpmbridge/internal/auth/access
            - github.com/gpmbridge/gpmbridge/internal/engine/flow
        # From here upwards, a rule covers its subsystem and all beneath it, and names the next one above.
        engine:
          list-mode: lax
          files: ["**/internal/engine/**", "${base-path}/activities/*.go", "${base-path}/worker/*.go", "!$test"]
          deny:
            - {pkg: github.com/gpmbridge/gpmbridge/internal/history, desc: *order}
        history:
          list-mode: lax
          files: ["**/internal/engine/**", "${base-path}/activities/*.go", "${base-path}/worker/*.go", "**/internal/history/**", "!$test"]
          deny:
            - {pkg: github.com/gpmbridge/gpmbridge/internal/notify, desc: *order}
        notify:
          list-mode: lax
          files: ["**/internal/engine/**", "${base-path}/activities/*.go", "${base-path}/worker/*.go", "**/internal/history/**", "**/internal/notify/**", "!$test"]
          deny:
            - {pkg: github.com/gpmbridge/gpmbridge/internal/data, desc: *order}
        data:
          list-mode: lax
          files: ["**/internal/engine/**", "${base-path}/activities/*.go", "${base-path}/worker/*.go", "**/internal/history/**", "**/internal/notify/**", "**/internal/data/**", "!$test"]
          deny:
            - {pkg: github.com/gpmbridge/gpmbridge/api, desc: *order}
            - {pkg: github.com/gpmbridge/gpmbridge/console, desc: *order}
            - {pkg: github.com/gpmbridge/gpmbridge/bridge, desc: *order}
            - {pkg: github.com/gpmbridge/gpmbridge/internal/cli, desc: *order}
        api-and-console:
          list-mode: lax
          files: ["${base-path}/api/*.go", "${base-path}/console/*.go", "!$test"]
          deny:
            - {pkg: github.com/gpmbridge/gpmbridge/activities, desc: *order}
            - {pkg: github.com/gpmbridge/gpmbridge/worker, desc: *order}
            - {pkg: github.com/gpmbridge/gpmbridge/workflows, desc: *order}
            - {pkg: github.com/gpmbridge/gpmbridge/config, desc: *order}
            - {pkg: github.com/gpmbridge/gpmbridge/bridge, desc: *order}
            - {pkg: github.com/gpmbridge/gpmbridge/internal/cli, desc: *order}
        not-in-production:
          list-mode: lax
          files: ["!**/internal/dev/**", "!**/internal/test/**", "!**/cmd/gpmbridge-dev/*.go", "!**/bench/*.go", "!**/emulator/*.go", "!$test"]
          deny:
            - {pkg: github.com/gpmbridge/gpmbridge/internal/dev, desc: &unlinked "it is not linked into gpmbridge"}
            - {pkg: github.com/gpmbridge/gpmbridge/emulator, desc: *unlinked}
        only-in-tests:
          list-mode: lax
          files: ["!**/internal/test/**", "!**/bench/*.go", "!$test"]
          deny: [{pkg: github.com/gpmbridge/gpmbridge/internal/test, desc: "it is for tests and the benchmark"}]
        temporal-server:
          list-mode: lax
          files: ["!**/internal/server/temporalserver/*.go"]
          deny: [{pkg: go.temporal.io/server, desc: "it adds minutes to a build: start gpmbridge-dev temporal instead"}]
        no-server-in-gpmbridge:
          list-mode: lax
          files: ["!**/internal/dev/**", "!**/internal/server/standalone/*.go", "!**/cmd/gpmbridge-*/*.go"]
          deny:
            - {pkg: github.com/gpmbridge/gpmbridge/internal/server, desc: "it links Temporal's server"}

  exclusions:
    presets: [std-error-handling]

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/gpmbridge/gpmbridge]
