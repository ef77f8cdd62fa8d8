package delegate

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/temporal"

	"github.com/gpmbridge/gpmbridge/backend"
)

const withTenant = `{"attributes": {"tenant": 41}}`

func payloadOf(encoding, data string) *commonpb.Payload {
	return &commonpb.Payload{Metadata: map[string][]byte{"encoding": []byte(encoding)}, Data: []byte(data)}
}

func TestAResultIsReadOrIsKnownToBeOfWorkThatWasDone(t *testing.T) {
	var none *Codec
	for payload, want := range map[*commonpb.Payload]string{
		payloadOf("json/plain", withTenant): "41", payloadOf("json/protobuf", withTenant): "41", payloadOf("binary/plain", withTenant): "41",
		nil: "", payloadOf("binary/null", ""): "", payloadOf("json/plain", `"done"`): "", payloadOf("binary/protobuf", ""): "",
	} {
		result, err := none.readResult(t.Context(), payload)
		require.NoError(t, err, payload)
		assert.Equal(t, want, result.Attributes["tenant"], payload)
	}
	for payload, want := range map[*commonpb.Payload]string{
		payloadOf("binary/encrypted", "x"): "codec_url", payloadOf("binary/protobuf", "x"): "as JSON", payloadOf("json/plain", `{"attributes": 1}`): "must be objects",
	} {
		_, err := none.readResult(t.Context(), payload)
		require.ErrorContains(t, err, want)
		failure, _ := errors.AsType[*Failure](err)
		assert.True(t, failure.Completed && !failure.Temporary, payload)
	}
}

func TestACodecServerDecodesResultsAndReasons(t *testing.T) {
	zlib := converter.NewZlibCodec(converter.ZlibCodecOptions{AlwaysEncode: true})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, password, _ := r.BasicAuth(); password != "right" || r.Header.Get("X-Namespace") != "shop" || r.URL.Path != "/shop/decode" {
			http.Error(w, "not "+password, http.StatusUnauthorized)
			return
		}
		converter.NewPayloadCodecHTTPHandler(zlib).ServeHTTP(w, r)
	}))
	defer server.Close()
	codecWith := func(password string) *Codec {
		return &Codec{URL: strings.Replace(server.URL, "//", "//me:"+password+"@", 1) + "/{namespace}/", Namespace: "shop"}
	}
	encoded, err := zlib.Encode([]*commonpb.Payload{payloadOf("json/plain", withTenant)})
	require.NoError(t, err)
	result, err := codecWith("right").readResult(t.Context(), encoded[0])
	require.NoError(t, err)
	assert.Equal(t, "41", result.Attributes["tenant"])
	_, err = codecWith("hunter2").readResult(t.Context(), encoded[0])
	require.ErrorContains(t, err, "the codec server failed: Unauthorized: not [redacted]")
	failure, _ := errors.AsType[*Failure](err)
	assert.True(t, failure.Completed && failure.Temporary)

	sent := temporal.NewDefaultFailureConverter(temporal.DefaultFailureConverterOptions{
		DataConverter: converter.NewCodecDataConverter(converter.GetDefaultDataConverter(), zlib), EncodeCommonAttributes: true,
	}).ErrorToFailure(temporal.NewApplicationError("Not sold here.", refusedType))
	received := temporal.GetDefaultFailureConverter().FailureToError(sent)
	assert.Equal(t, &backend.Refusal{Reason: "Not sold here."}, codecWith("right").readFailure(t.Context(), received))
	assert.Equal(t, &backend.Refusal{Reason: "The vendor refused it."}, codecWith("wrong").readFailure(t.Context(), received))
}
