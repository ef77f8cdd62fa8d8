package filewatch

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAChainThatIsCutInsideABlockIsHalfWritten(t *testing.T) {
	const block = "-----BEGIN CERTIFICATE-----\nQUJD\n-----END CERTIFICATE-----"
	chain := "# Issuer: somebody\n" + block + "\n" + block
	for length := strings.Index(chain, block) + len("-----BEGIN C"); length <= len(chain); length++ {
		part := chain[:length]
		assert.Equal(t, strings.HasSuffix(strings.TrimSpace(part), block), findFlaw([]byte(part)) == "", part)
	}
}

func TestAFileWithNothingButSpaceIsEmptyInAnyEncoding(t *testing.T) {
	for _, text := range []string{"", " \r\n", "\ufeff\n", "\xff\xfe\r\x00\n\x00", "\x00\x00\x00"} {
		assert.Equal(t, "is empty", findFlaw([]byte(text)), "%q", text)
	}
	assert.Empty(t, findFlaw([]byte("\xff\xfea\x00")))
}

func TestOnlyAFileThatHasChangedIsJudged(t *testing.T) {
	unused, token := filepath.Join(t.TempDir(), "unused"), filepath.Join(t.TempDir(), "token")
	require.NoError(t, os.WriteFile(unused, nil, 0o600))
	require.NoError(t, os.WriteFile(token, []byte("first"), 0o600))
	before := Files{}
	before.AddAll([]string{unused, token})

	require.NoError(t, os.WriteFile(token, []byte("other"), 0o600))
	assert.Equal(t, []string{token}, before.Reread().ChangedSince(before))
	require.NoError(t, before.Reread().CheckChanges(before))
	require.NoError(t, os.Remove(token))
	assert.ErrorContains(t, before.Reread().CheckChanges(before), token+" cannot be read")
}
