package notices

import (
	"context"
	"encoding/json"
	"net/http"
	"strings"
)

type object = map[string]any

func toChat(address string, message func(Data) object) sender {
	return toAddress(func(ctx context.Context, notice Notice) error {
		body, err := json.Marshal(message(notice.Data))
		if err != nil {
			return err
		}
		return postJSON(ctx, address, http.Header{}, body)
	})
}

// slackText keeps Slack from finding a mention or a link.
var slackText = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;").Replace

// slackMessage puts all but the link in blocks of plain text. The text beside them is for a phone's alert, and for other chat programs.
func slackMessage(data Data) object {
	blocks := []object{{"type": "header", "text": object{"type": "plain_text", "text": data.title()}}}
	for _, paragraph := range data.paragraphs() {
		blocks = append(blocks, object{"type": "section", "text": object{"type": "plain_text", "text": slackText(paragraph), "emoji": false}})
	}
	link := object{"type": "mrkdwn", "text": "<" + slackText(data.Link) + "|Open the console>", "verbatim": true}
	return object{
		"blocks": append(blocks, object{"type": "section", "text": link}),
		"text":   slackText(data.title() + "\n" + strings.Join(data.paragraphs(), "\n") + "\n" + data.Link),
		"mrkdwn": false, "parse": "none", "unfurl_links": false, "unfurl_media": false,
	}
}

// teamsMessage is an Adaptive Card. Other people's words go into a TextRun, since a TextBlock would read them as Markdown.
func teamsMessage(data Data) object {
	body := []object{{"type": "TextBlock", "text": data.title(), "weight": "Bolder", "size": "Medium", "wrap": true}}
	for _, paragraph := range data.paragraphs() {
		body = append(body, object{"type": "RichTextBlock", "inlines": []object{{"type": "TextRun", "text": paragraph}}})
	}
	card := object{
		"$schema": "http://adaptivecards.io/schemas/adaptive-card.json", "type": "AdaptiveCard", "version": "1.2",
		"body": body, "actions": []object{{"type": "Action.OpenUrl", "title": "Open the console", "url": data.Link}},
	}
	return object{"type": "message", "attachments": []object{{"contentType": "application/vnd.microsoft.card.adaptive", "content": card}}}
}
