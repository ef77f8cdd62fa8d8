package delegate

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/converter"

	"github.com/gpmbridge/gpmbridge/internal/platform/web"
)

const codecTimeout = 3 * time.Second

// A Codec is the vendor's codec server, as the Temporal UI and CLI call it.
type Codec struct{ URL, Namespace string }

// decode asks the server only about a payload that is not in one of Temporal's own encodings. Its error holds no secret.
func (codec *Codec) decode(ctx context.Context, payload *commonpb.Payload) (*commonpb.Payload, error) {
	switch string(payload.GetMetadata()[converter.MetadataEncoding]) {
	case "", converter.MetadataEncodingNil, converter.MetadataEncodingJSON, converter.MetadataEncodingProtoJSON:
		return payload, nil
	}
	if codec == nil {
		return payload, nil
	}
	// The wait for the workflow may have used up nearly all of ctx.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), codecTimeout)
	defer cancel()
	address := strings.ReplaceAll(strings.TrimRight(codec.URL, "/"), "{namespace}", url.PathEscape(codec.Namespace))
	decoded, err := converter.NewRemotePayloadCodec(converter.RemotePayloadCodecOptions{
		Endpoint: address, Client: http.Client{Transport: web.Default(), CheckRedirect: web.NoRedirects},
		ModifyRequest: func(request *http.Request) error {
			request.Header.Set("X-Namespace", codec.Namespace)
			*request = *request.WithContext(ctx)
			return nil
		},
	}).Decode([]*commonpb.Payload{payload})
	if err == nil {
		return decoded[0], nil
	}
	if failure, ok := errors.AsType[*url.Error](err); ok {
		err = failure.Err // Its own message quotes the address.
	}
	var password string
	if parsed, _ := url.Parse(address); parsed != nil {
		password, _ = parsed.User.Password()
	}
	return nil, fmt.Errorf("the codec server failed: %s", web.Quote([]byte(err.Error()), password))
}
