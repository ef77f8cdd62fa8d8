package temporalserver

import (
	"context"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"io/fs"
	"net/http"
	"regexp"
	"strings"

	"github.com/labstack/echo/v4"
	"github.com/labstack/echo/v4/middleware"
	uiapi "github.com/temporalio/ui-server/v2/server/api"
	uiconfig "github.com/temporalio/ui-server/v2/server/config"
	"github.com/temporalio/ui-server/v2/server/route"
	"github.com/temporalio/ui-server/v2/ui"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/server/common/api"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
)

// maxUIAnswer is what the server itself allows.
const maxUIAnswer = 128 << 20

// A UIHandler is the Temporal UI with no port of its own, so that it can be put behind a login.
type UIHandler struct {
	http.Handler
	connection *grpc.ClientConn
}

// NewUIHandler serves the UI under a path, such as /temporal, for the server at a port.
func NewUIHandler(port int, path string, writable bool) (*UIHandler, error) {
	settings, err := uiconfig.NewConfigProviderWithRefresh(&uiconfig.Config{
		TemporalGRPCAddress: address(port), DefaultNamespace: Namespace, DisableNewsFetch: true, DisableWriteActions: !writable,
	})
	if err != nil {
		return nil, err
	}
	assets, err := ui.Assets()
	if err == nil {
		assets, err = fs.Sub(assets, "local")
	}
	if err != nil {
		return nil, err
	}
	page, err := indexPage(assets, path)
	if err != nil {
		return nil, err
	}
	options := []grpc.DialOption{grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxUIAnswer))}
	if !writable {
		options = append(options, grpc.WithUnaryInterceptor(onlyReads))
	}
	connection, err := grpc.NewClient(address(port), options...)
	if err != nil {
		return nil, err
	}

	router := echo.New()
	router.Use(middleware.Gzip(), middleware.Secure())
	router.GET("/api/v1/settings", uiapi.GetSettings(settings))
	router.GET("/api/v1"+uiapi.WorkflowRawHistoryUrl, uiapi.WorkflowRawHistoryHandler(workflowservice.NewWorkflowServiceClient(connection)))
	router.Any("/api/v1/*", uiapi.TemporalAPIHandler(settings, nil, connection))
	route.SetRenderRoute(router, "/")
	router.GET("/_app/*", echo.WrapHandler(http.FileServerFS(assets)))
	router.GET("/*", func(c echo.Context) error { return c.HTML(http.StatusOK, page) })
	return &UIHandler{http.StripPrefix(path, router), connection}, nil
}

// Close ends its connection to the server.
func (h *UIHandler) Close() error { return h.connection.Close() }

// onlyReads goes by the server's own list of methods. The UI's switch goes by words in the path, which a workflow's id may hold.
func onlyReads(ctx context.Context, method string, request, reply any, connection *grpc.ClientConn, next grpc.UnaryInvoker, options ...grpc.CallOption) error {
	if api.GetMethodMetadata(method).Access != api.AccessReadOnly {
		return status.Error(codes.PermissionDenied, "only an operator may change anything here")
	}
	return next(ctx, method, request, reply, connection, options...)
}

var (
	startScript = regexp.MustCompile(`(?s)<script>(.*?)</script>`)
	scriptHash  = regexp.MustCompile(`'sha256-[^']+'`)
)

// indexPage moves the UI's page under a path. The UI's own way of doing so drops the page's content security policy.
func indexPage(assets fs.FS, path string) (string, error) {
	text, err := fs.ReadFile(assets, "index.html")
	if err != nil {
		return "", err
	}
	page := strings.NewReplacer(`base: ""`, `base: "`+path+`"`, `"/_app/`, `"`+path+`/_app/`).Replace(string(text))
	script := startScript.FindStringSubmatch(page)
	if script == nil || !scriptHash.MatchString(page) {
		return "", errors.New("the Temporal UI's page has an unknown form")
	}
	hash := sha256.Sum256([]byte(script[1]))
	return scriptHash.ReplaceAllLiteralString(page, "'sha256-"+base64.StdEncoding.EncodeToString(hash[:])+"'"), nil
}
