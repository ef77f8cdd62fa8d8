package access

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/gpmbridge/gpmbridge/models"
)

func TestWhatTheTableLacksIsClosed(t *testing.T) {
	for _, role := range everyone {
		assert.EqualError(t, role.Check("POST /v1/something-new"), "no role may do this")
	}
	for right := range rights {
		assert.False(t, Role("").May(right), right)
		assert.True(t, Operator.May(right), right)
	}
	assert.EqualError(t, Viewer.Check(SeeAttributes), "the role viewer may not do this: it takes the role app or operator")
}

func TestAViewerReadsNoValueInOtherPeoplesWords(t *testing.T) {
	s := &models.Subscription{Attributes: map[string]string{"key": "K/123"}, Open: []*models.Operation{{Failure: "K/123 is taken"}}}
	for said, want := range map[string]string{
		`bad key K%2F123`: `bad key [redacted]`,
		`Warning: x {"attributes": {"new": "N-9"}}`: `Warning: x {"attributes": [redacted]`,
		`Set the attributes: key`:                   `Set the attributes: key`,
	} {
		assert.Equal(t, want, Viewer.Text(said, s))
		assert.Equal(t, said, Operator.Text(said, s))
	}
	assert.Equal(t, "[redacted] is taken", Viewer.Subscription(s).Open[0].Failure)
	assert.Equal(t, "K/123 is taken", s.Open[0].Failure)
}
