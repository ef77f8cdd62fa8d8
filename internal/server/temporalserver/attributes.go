package temporalserver

import (
	"context"
	"sync/atomic"
	"time"

	"go.temporal.io/api/operatorservice/v1"
	"go.temporal.io/server/common/dynamicconfig"
	"google.golang.org/grpc"
)

// cacheBypass outlasts three refreshes of the server's namespace cache, which come every two seconds.
const cacheBypass = 7 * time.Second

// freshAttributes makes a search attribute usable the moment it has been registered, by having the server read
// past its caches. It does so only for a while after a registration, because it costs queries in every workflow task.
type freshAttributes struct {
	settings dynamicconfig.Client
	bypass   []dynamicconfig.ConstrainedValue
	until    atomic.Int64
}

func withFreshAttributes(settings dynamicconfig.Client) *freshAttributes {
	return &freshAttributes{settings: settings, bypass: []dynamicconfig.ConstrainedValue{{Value: true}}}
}

// GetValue implements dynamicconfig.Client.
func (f *freshAttributes) GetValue(key dynamicconfig.Key) []dynamicconfig.ConstrainedValue {
	if key == dynamicconfig.ForceSearchAttributesCacheRefreshOnRead.Key() && time.Now().UnixNano() < f.until.Load() {
		return f.bypass
	}
	return f.settings.GetValue(key)
}

func (f *freshAttributes) intercept(ctx context.Context, request any, _ *grpc.UnaryServerInfo, next grpc.UnaryHandler) (any, error) {
	if _, ok := request.(*operatorservice.AddSearchAttributesRequest); ok {
		f.extend()
		defer f.extend()
	}
	return next(ctx, request)
}

func (f *freshAttributes) extend() { f.until.Store(time.Now().Add(cacheBypass).UnixNano()) }
