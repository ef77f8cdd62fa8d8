# The service:           docker build -t gpmbridge .
# The development tools: docker build -t gpmbridge-dev --target gpmbridge-dev .
# `make image` packs the same image without Docker. A test keeps the two in step.

FROM golang:1.26 AS sources
ENV CGO_ENABLED=0 GOFLAGS="-trimpath -buildvcs=false" GOTOOLCHAIN=auto
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
# The final images have no shell to make a folder with.
RUN mkdir /data

FROM sources AS build-gpmbridge
ARG VERSION=devel
RUN --mount=type=cache,target=/root/.cache/go-build go build -ldflags "-s -w -X main.version=$VERSION" -o /out/ ./cmd/gpmbridge

FROM sources AS build-gpmbridge-dev
ARG VERSION=devel
RUN --mount=type=cache,target=/root/.cache/go-build go build -ldflags "-s -w -X main.version=$VERSION" -o /out/ ./cmd/gpmbridge-dev

FROM gcr.io/distroless/static-debian12:nonroot AS runtime
COPY --from=sources --chown=65532:65532 /data /data
WORKDIR /data
# A number, so that Kubernetes can tell that it is not root.
USER 65532:65532

FROM runtime AS gpmbridge-dev
COPY --from=build-gpmbridge-dev /out/gpmbridge-dev /usr/local/bin/
ENTRYPOINT ["/usr/local/bin/gpmbridge-dev"]
CMD ["--help"]

FROM runtime AS gpmbridge
COPY --from=build-gpmbridge /out/gpmbridge /usr/local/bin/
EXPOSE 8080 8081
ENTRYPOINT ["/usr/local/bin/gpmbridge"]
CMD ["serve"]
