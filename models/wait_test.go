package models

import (
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEveryWaitHasItsWordsAndIsInTheRunbook(t *testing.T) {
	runbook, err := os.ReadFile("../docs/runbook.md")
	require.NoError(t, err)
	for i, rule := range waitRules {
		assert.Same(t, &waitRules[i], rule.code.rule(), "%s has two rows", rule.code)
		assert.NotEmpty(t, rule.label, rule.code)
		assert.NotEmpty(t, rule.advice, rule.code)
		assert.Contains(t, []string{"work", "report", "decision"}, rule.topic, rule.code)
		assert.Contains(t, string(runbook), "`"+string(rule.code)+"`")
	}
}
