package access

import (
	"maps"
	"regexp"
	"slices"

	"github.com/gpmbridge/gpmbridge/internal/platform/web"
	"github.com/gpmbridge/gpmbridge/models"
)

const redacted = "[redacted]"

// quotedAttributes finds them in a quoted answer that could not be read, whose values were therefore never stored.
var quotedAttributes = regexp.MustCompile(`(?i)(attributes\\?["']?\s*(:|=>?)\s*)[{\[].*`)

// Attributes returns them as the role may see them: with their values, or by name alone.
func (r Role) Attributes(attributes map[string]string) map[string]string {
	if r.May(SeeAttributes) {
		return attributes
	}
	shown := make(map[string]string, len(attributes))
	for name := range attributes {
		shown[name] = redacted
	}
	return shown
}

// Text returns words about a subscription as the role may see them. The backend and GPM may repeat an attribute in an error.
func (r Role) Text(text string, about *models.Subscription) string {
	if r.May(SeeAttributes) {
		return text
	}
	return quotedAttributes.ReplaceAllString(web.Redact(text, slices.AppendSeq(slices.Clone(about.FormerValues), maps.Values(about.Attributes))...), "${1}"+redacted)
}

// Subscription returns it as the role may see it. The original is left as it is.
func (r Role) Subscription(s *models.Subscription) *models.Subscription {
	if r.May(SeeAttributes) {
		return s
	}
	shown := *s
	shown.Attributes, shown.FormerValues, shown.Open = r.Attributes(s.Attributes), nil, nil
	texts := []*string{&shown.Attention.Reason, &shown.Attention.Notice, &shown.Attention.Difference, &shown.Report.Failure}
	for _, open := range s.Open {
		op := *open
		shown.Open, texts = append(shown.Open, &op), append(texts, &op.Failure, &op.Progress, &op.Reason, &op.HeldRefusal)
		if op.Refusal != nil {
			op.Refusal = &models.Refusal{Reason: r.Text(op.Refusal.Reason, s)}
		}
	}
	shown.Schedule, texts = slices.Clone(s.Schedule), append(texts, &shown.RefusedChange)
	for i := range shown.Schedule {
		texts = append(texts, &shown.Schedule[i].Reason)
	}
	for _, text := range texts {
		*text = r.Text(*text, s)
	}
	return &shown
}
