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
	"strconv"
	"strings"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/gpmbridge/gpmbridge/internal/platform/web"
)

func byWebhook(address, secret string) (func(context.Context, Notice) error, error) {
	signer, err := standardwebhooks.NewWebhook(secret)
	return func(ctx context.Context, notice Notice) error {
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
	}, err
}

// slackText keeps Slack from finding a mention or a link.
var slackText = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;").Replace

// bySlack puts all but the link in blocks of plain text. The text beside them is for a phone's alert, and for other chat programs.
func bySlack(address string) func(context.Context, Notice) error {
	type object = map[string]any
	return func(ctx context.Context, notice Notice) error {
		data := notice.Data
		blocks := []object{{"type": "header", "text": object{"type": "plain_text", "text": data.title()}}}
		for _, paragraph := range data.paragraphs() {
			blocks = append(blocks, object{"type": "section", "text": object{"type": "plain_text", "text": slackText(paragraph), "emoji": false}})
		}
		link := object{"type": "mrkdwn", "text": "<" + slackText(data.Link) + "|Open the console>", "verbatim": true}
		body, err := json.Marshal(object{
			"blocks": append(blocks, object{"type": "section", "text": link}),
			"text":   slackText(data.title() + "\n" + strings.Join(data.paragraphs(), "\n") + "\n" + data.Link),
			"mrkdwn": false, "parse": "none", "unfurl_links": false, "unfurl_media": false,
		})
		if err != nil {
			return err
		}
		return postJSON(ctx, address, http.Header{}, body)
	}
}

// A statusError is an answer that does not count as taken.
type statusError struct {
	text       string
	retryAfter time.Duration
}

func (e *statusError) Error() string { return e.text }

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
	response, err := (&http.Client{Transport: web.Default(), CheckRedirect: web.NoRedirects}).Do(request)
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return fmt.Errorf("it did not answer: %w", failure.Err) // Its own message quotes the address.
	} else if err != nil {
		return err
	}
	defer response.Body.Close()
	answer, _ := io.ReadAll(io.LimitReader(response.Body, 4<<10)) // The status has come, which is what counts.
	answer = bytes.TrimSpace(answer)
	text := strings.TrimSpace(fmt.Sprintf("it answered %d %s", response.StatusCode, http.StatusText(response.StatusCode)))
	switch taken := response.StatusCode/100 == 2; {
	case taken && bytes.HasPrefix(answer, []byte("<")): // A catch-all route, or a proxy's sign-in page.
		text += ", but with a web page"
	case taken:
		return nil
	case errorCode.Match(answer):
		text += ": " + string(answer)
	}
	return &statusError{text, web.RetryAfter(response.Header)}
}
