version: "2"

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

    # Each folder may import only those beneath it (docs/architecture.md). Tests may import anything.
    depguard:
      rules:
        models-and-emulator:
          list-mode: lax
          files: ["**/models/*.go", "**/emulator/*.go", "!$test"]
          deny: &ours [{pkg: github.com/gpmbridge/gpmbridge, desc: "see the map of folders in docs/architecture.md"}]
          allow: [github.com/gpmbridge/gpmbridge/internal/service]
        store-gpm-and-backend:
          list-mode: lax
          files: ["**/store/*.go", "**/gpm/*.go", "${base-path}/backend/*.go", "!$test"]
          deny: *ours
          allow: [github.com/gpmbridge/gpmbridge/internal/service, github.com/gpmbridge/gpmbridge/models]
        sso-and-config:
          list-mode: lax
          files: ["**/sso/*.go", "**/config/*.go", "!$test"]
          deny: *ours
          allow: [github.com/gpmbridge/gpmbridge/internal/service, github.com/gpmbridge/gpmbridge/models, github.com/gpmbridge/gpmbridge/gpm]
        activities:
          list-mode: lax
          files: ["**/activities/*.go", "!$test"]
          deny: *ours
          allow:
            - github.com/gpmbridge/gpmbridge/internal/service
            - github.com/gpmbridge/gpmbridge/models
            - github.com/gpmbridge/gpmbridge/store
            - github.com/gpmbridge/gpmbridge/gpm
            - github.com/gpmbridge/gpmbridge/backend
        workflows:
          list-mode: lax
          files: ["**/workflows/*.go", "!$test"]
          deny: *ours
          allow: [github.com/gpmbridge/gpmbridge/models, github.com/gpmbridge/gpmbridge/activities, github.com/gpmbridge/gpmbridge/internal/service/flow]
        worker:
          list-mode: lax
          files: ["**/worker/*.go", "!$test"]
          deny: *ours
          allow:
            - github.com/gpmbridge/gpmbridge/internal/service
            - github.com/gpmbridge/gpmbridge/models
            - github.com/gpmbridge/gpmbridge/store
            - github.com/gpmbridge/gpmbridge/activities
            - github.com/gpmbridge/gpmbridge/workflows
        api:
          list-mode: lax
          files: ["**/api/*.go", "!$test"]
          deny: *ours
          allow:
            - github.com/gpmbridge/gpmbridge/internal/service
            - github.com/gpmbridge/gpmbridge/models
            - github.com/gpmbridge/gpmbridge/store
            - github.com/gpmbridge/gpmbridge/gpm
            - github.com/gpmbridge/gpmbridge/sso
            - github.com/gpmbridge/gpmbridge/backend
        console:
          list-mode: lax
          files: ["**/console/*.go", "!$test"]
          deny: *ours
          allow:
            - github.com/gpmbridge/gpmbridge/internal/service
            - github.com/gpmbridge/gpmbridge/models
            - github.com/gpmbridge/gpmbridge/store
            - github.com/gpmbridge/gpmbridge/gpm
        service-parts:
          list-mode: lax
          files: ["**/internal/service/**", "!$test"]
          deny:
            - {pkg: github.com/gpmbridge/gpmbridge/internal/cli, desc: &above "it is built on the service's parts, not the other way round"}
            - {pkg: github.com/gpmbridge/gpmbridge/bridge, desc: *above}
            - {pkg: github.com/gpmbridge/gpmbridge/api, desc: *above}
            - {pkg: github.com/gpmbridge/gpmbridge/console, desc: *above}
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
          files: ["!**/internal/dev/devtemporal/*.go"]
          deny: [{pkg: go.temporal.io/server, desc: "it adds minutes to a build: start gpmbridge-dev temporal instead"}]

  exclusions:
    presets: [std-error-handling]

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/gpmbridge/gpmbridge]
