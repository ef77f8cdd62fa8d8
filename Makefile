# Every build uses the same flags: any others would compile Temporal's server all over again.
export CGO_ENABLED := 0
export GOFLAGS := -trimpath -buildvcs=false

VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
LDFLAGS := -s -w -X main.version=$(VERSION)
ARGS ?=
DIST ?= dist
ARCHS ?= amd64 arm64
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64

# The tools stay out of go.mod, where they would move the versions that Temporal's server needs.
TOOLS ?= $(CURDIR)/bin/tools
GOLANGCI_LINT := $(TOOLS)/golangci-lint
WORKFLOWCHECK := $(TOOLS)/workflowcheck
GOTESTSUM := $(TOOLS)/gotestsum
NFPM := $(TOOLS)/nfpm

# Tests mostly wait, so more run at once than there are processors. Vetting is left to lint.
export BUILT_BIN := $(CURDIR)/bin
TEST := $(GOTESTSUM) --format pkgname --format-hide-empty-pkg -- -vet=off -timeout 20m -parallel 8

.DEFAULT_GOAL := help
.PHONY: help run build dist deb image archives check test deployments explore race lint chaos bench

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / { printf "  make %-11s %s\n", $$1, $$2 }' Makefile

run: build ## Start everything on this machine; ARGS='--help' lists the flags
	@exec bin/gpmbridge-dev up $(ARGS)

build: ## Build gpmbridge, gpmbridge-standalone and gpmbridge-dev into bin/
	@test -x bin/gpmbridge-dev || echo "The first build compiles Temporal's server, and takes several minutes." >&2
	@LDFLAGS='$(LDFLAGS)' deploy/build.sh bin/ ./cmd/...

# The archives come last, so that their checksums cover the package too.
dist: ## Pack the .deb, the archives and their checksums into dist/
	@$(MAKE) -s deb
	@$(MAKE) -s archives

deb: build $(NFPM) ## Pack only the .deb, for this machine's architecture
	@DIST='$(DIST)' NFPM='$(NFPM)' VERSION='$(VERSION)' deploy/debian/build.sh

image: ## Pack an OCI image into dist/image, with no Docker; ARCHS=amd64 narrows it
	@ARCHS='$(ARCHS)' DIST='$(DIST)' LDFLAGS='$(LDFLAGS)' VERSION='$(VERSION)' deploy/image/build.sh

archives: build ## Pack only the archives; PLATFORMS='linux/amd64' narrows them
	@DIST='$(DIST)' LDFLAGS='$(LDFLAGS)' PLATFORMS='$(PLATFORMS)' VERSION='$(VERSION)' deploy/dist.sh

check: $(GOTESTSUM) ## Run the tests that need no server or built program, and only those that a change can affect
	@NO_SERVERS=true $(TEST) -short $(ARGS) ./...

explore: ## Walk every state that the rules can reach, and check the promise in each; ARGS='-total 2'
	@go run ./internal/test/explore $(ARGS)

# These start the built programs, which Go's cache of test results does not watch.
test: build $(GOTESTSUM) ## Run the tests, and say what was skipped
	@$(TEST) -count=1 $(ARGS) ./...

deployments: build $(GOTESTSUM) $(NFPM) ## Install and run the .deb, the image and the chart (needs Linux and root)
	@$(TEST) -count=1 -tags deployments -run 'TestThe(Package|Image|Chart)' $(ARGS) ./internal/test/e2e

# The race detector compiles everything again, so this leaves out what it has no use for. It is slow, so fewer tests run at once.
race: build $(GOTESTSUM) ## Run the service's own packages under the race detector (needs a C compiler)
	@CGO_ENABLED=1 $(TEST) -count=1 -race -short -parallel 4 -gcflags=all=-dwarf=false -tags nomsgpack -skip AtTheLimits \
		./models ./store ./gpm ./backend ./sso ./config ./workflows ./api ./bridge ./internal/engine/... ./internal/platform/jobs

lint: $(GOLANGCI_LINT) $(WORKFLOWCHECK) ## Run go vet, golangci-lint and Temporal's workflowcheck
	go vet ./...
	$(GOLANGCI_LINT) run ./...
	cd bench && go vet ./... && $(GOLANGCI_LINT) run ./...
	cd deploy/image && $(GOLANGCI_LINT) run ./...
	$(WORKFLOWCHECK) ./workflows

chaos: build ## Kill, freeze and cut off real processes under 1,000 subscriptions; ARGS='-seed 7 -subscriptions 10000'
	@cd internal/test/chaos && go test -v -count=1 -timeout 3h -run TestChaos -subscriptions 1000 $(ARGS)
	@cd internal/test/chaos && go test -v -count=1 -timeout 3h -run TestChaos -subscriptions 1000 -standalone $(ARGS)

bench: build ## Measure gpmbridge against three baselines; ARGS='--quick --json'
	@cd bench && LDFLAGS= ../deploy/build.sh ../bin/bench .
	@bin/bench $(ARGS)

$(GOLANGCI_LINT):
	GOBIN=$(TOOLS) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0

$(WORKFLOWCHECK):
	GOBIN=$(TOOLS) go install go.temporal.io/sdk/contrib/tools/workflowcheck@v0.6.0

$(NFPM):
	GOBIN=$(TOOLS) go install github.com/goreleaser/nfpm/v2/cmd/nfpm@v2.48.0

$(GOTESTSUM):
	GOBIN=$(TOOLS) go install gotest.tools/gotestsum@v1.13.0
