package notices

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/gpmbridge/gpmbridge/internal/platform/web"
)

// postTimeout is generous, since a receiver that is cut off may still act, and then gets a copy.
const postTimeout = 30 * time.Second

// finalStatuses refuse the notice itself. Others, such as 401 and 404, end when somebody fixes the receiver.
var finalStatuses = []int{
	http.StatusBadRequest, http.StatusGone, http.StatusRequestEntityTooLarge, http.StatusUnsupportedMediaType, http.StatusUnprocessableEntity,
}

func byWebhook(address, secret string) (sender, error) {
	signer, err := standardwebhooks.NewWebhook(secret)
	return toAddress(func(ctx context.Context, notice Notice) error {
		body, err := json.Marshal(notice)
		if err != nil {
			return err
		}
		now, header := time.Now(), http.Header{}
		signature, err := signer.Sign(notice.ID, now, body)
		if err != nil {
			return err
		}
		header.Set(standardwebhooks.HeaderWebhookID, notice.ID)
		header.Set(standardwebhooks.HeaderWebhookTimestamp, strconv.FormatInt(now.Unix(), 10))
		header.Set(standardwebhooks.HeaderWebhookSignature, signature)
		return postJSON(ctx, address, header, body)
	}), err
}

// errorCode is an answer such as Slack's channel_not_found. Any other may repeat the address, which is a secret.
var errorCode = regexp.MustCompile(`^[a-z]+(_[a-z]+){1,5}$`)

func postJSON(ctx context.Context, address string, header http.Header, body []byte) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, address, bytes.NewReader(body))
	if err != nil {
		return errors.New("the address cannot be read")
	}
	request.Header = header
	header.Set("Content-Type", "application/json")
	header.Set("User-Agent", "gpmbridge")
	response, err := (&http.Client{Transport: web.Default(), CheckRedirect: web.NoRedirects, Timeout: postTimeout}).Do(request)
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return fmt.Errorf("it did not answer: %w", failure.Err) // Its own message quotes the address.
	} else if err != nil {
		return err
	}
	defer response.Body.Close()
	answer, _ := io.ReadAll(io.LimitReader(response.Body, 4<<10)) // The status has come, which is what counts.
	answer = bytes.TrimSpace(answer)
	text := strings.TrimSpace(fmt.Sprintf("it answered %d %s", response.StatusCode, http.StatusText(response.StatusCode)))
	switch accepted := response.StatusCode/100 == 2; {
	case accepted && bytes.HasPrefix(answer, []byte("<")): // A catch-all route, or a proxy's sign-in page.
		text += ", but with a web page"
	case accepted:
		return nil
	case errorCode.Match(answer):
		text += ": " + string(answer)
	}
	return &refusal{
		text: text, final: slices.Contains(finalStatuses, response.StatusCode),
		retryAfter: web.RetryAfter(response.Header), rateLimit: response.StatusCode == http.StatusTooManyRequests,
	}
}
