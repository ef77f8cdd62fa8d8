package sheet_test

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/gpmbridge/gpmbridge/internal/platform/sheet"
)

func readList(t *testing.T, content string) ([]string, error) {
	path := filepath.Join(t.TempDir(), "list")
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	file, err := os.Open(path)
	require.NoError(t, err)
	defer file.Close()
	return sheet.ReadList(file, int64(len(content)), 3)
}

func TestAListMeansTheSameHoweverItWasSaved(t *testing.T) {
	var book bytes.Buffer
	w, err := sheet.NewWriter(&book, sheet.Format{Workbook: true}, "Debtors", "Firma", "IČO")
	require.NoError(t, err)
	require.NoError(t, w.Write("Řehoř", "012"))
	require.NoError(t, w.Write("Novák", 345))
	require.NoError(t, w.Finish())
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("Name\tBusiness ID\r\nA\t012\r\nB\t345\r\n")
	require.NoError(t, err)

	for _, content := range []string{
		"012\n345", "\ufeff012\r\n\r\n 345 \r\n", "012\r345\r", "012;A, s.r.o.;9,50\n345;B;1\n", "Debtors\n\nfirma;IČO\n\"A; B\";'012\nC;345\n", wide, book.String(),
	} {
		ids, err := readList(t, content)
		require.NoError(t, err, "%.40q", content)
		assert.Equal(t, []string{"012", "345"}, ids, "%.40q", content)
	}
	for _, content := range []string{"", "\r\n", "business_id\n"} {
		ids, err := readList(t, content)
		require.NoError(t, err)
		assert.Equal(t, []string{}, ids, "an empty list means nobody")
	}
	for content, want := range map[string]string{"012,345": "one row of several cells", "name,id\nA,\n": "line 2 has no id", strings.Repeat("1\n", 4): "limit of 3"} {
		_, err := readList(t, content)
		assert.ErrorContains(t, err, want)
	}
}
